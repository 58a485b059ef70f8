"""Where the walk goes, and as whom, so that it sees every page offer all that it can."""

import re
from datetime import date

from django.core import mail
from django.test import Client
from django.urls import reverse

from accounts import models as accounts
from accounts.customers.models import Meter, Premises
from accounts.periods import DAY
from billing.autopay.enrolling import start_autopay
from billing.enrollment.models import RateEnrollment
from programs import models as programs
from pso_portal.demo.actor import Actor
from tests import make
from tests.access.cast import login, row
from tests.accounts.test_sign_in import turn_on_two_step
from tests.apps.pages import Walk, browser_of
from tests.make import TODAY


def walk_everywhere(household):
    walk = Walk()
    _walk_signing_in(walk)
    _walk_links_with_tokens(walk, household)
    _walk_programs(walk, household)
    _walk_accounts(walk, household)
    return walk


def _walk_accounts(walk, household):
    owner = browser_of(household.owner)
    row(accounts.DeadAddress, address=household.owner.email, channel="email", cause="address")
    for account in (household.home, household.order.account):
        walk.browse(owner, account.url("home"), within=account.url("home"))
    for account in (household.agreed, household.owing, household.undercharged):
        walk.browse(owner, account.url("home"), within=account.url("payments"))
    walk.browse(owner, household.works.url("home"), household.works.url("usage"), within=household.works.url("demand"))
    walk.open(owner, make.account(household.owner, move_out_date=TODAY + 20 * DAY).url("service"))
    walk.open(owner, household.owing.url("dispute", household.owing.bills.get().pk))
    _walk_moving(walk, make.account(login()))
    _walk_switching_rate(walk, owner, make.account(household.owner))
    walk.open(browser_of(household.viewer), household.home.url("profile"))
    walk.browse(owner, "/", reverse("start_service"), within=("/accounts/all/", "/accounts/add/"))


def _walk_moving(walk, account):
    """These ask for more once they have shown their terms."""
    browser = browser_of(account.owner)
    vacant = row(Premises, street="5 Empty Road", zip_code="74100", jurisdiction_id="TULSA")
    row(Meter, premises=vacant)
    typed = {"street": vacant.street, "zip_code": vacant.zip_code, "start_date": TODAY + 10 * DAY}
    walk.submit(browser, reverse("start_service"), name="Private Person", **typed)
    walk.submit(browser, account.url("move_service"), stop_date=TODAY + 10 * DAY, **typed)


def _walk_switching_rate(walk, browser, account):
    # Leaving this closed rate takes a second checkbox.
    row(RateEnrollment, account=account, rate_code="020", start_date=account.move_in_date)
    walk.browse(browser, account.url("rates"), within=account.url("rates"))
    walk.submit(browser, account.url("switch_rate", "028"), accept="on", leave_for_good="on")
    walk.open(browser, account.url("rates"))


def _walk_programs(walk, household):
    owner = browser_of(household.owner)
    newcomer = make.account(household.owner, move_in="2025-11-01")
    make.use(newcomer, "2026-11-01", str(TODAY))
    walk.browse(owner, newcomer.url("programs"), within=newcomer.url("programs"))
    for slug, account in [*household.in_program.items(), *_partway_through_programs(household)]:
        page = account.url("program", slug)
        walk.browse(owner, page, within=page)


def _partway_through_programs(household):
    """Give each program with an account that it offers one of its rarer actions to."""
    owner = household.owner
    starting = make.account(owner)
    row(programs.PurchaseAgreement, account=starting, status="approved")
    row(programs.MeterOptOut, account=starting, requested_date=TODAY)
    row(programs.NetBillingCredit, account=household.in_program["generation"], bill=household.bill, amount=500)

    works = household.works
    event = row(programs.CurtailmentEvent, date=TODAY - 5 * DAY)
    contract = works.curtailment_contracts.get()
    row(programs.Invitation, contract=contract, account=works, event=event, needs_attestation=True)

    term = {"start_date": date(2025, 7, 1), "term_start_date": date(2025, 7, 1), "term_end_date": date(2026, 7, 1)}
    with_blocks = make.business(owner, move_in="2025-07-01")
    row(programs.GreenSubscription, account=with_blocks, option="B", **term)
    on_c2 = make.business(owner, "252", move_in="2026-10-01")
    # Only a customer this large may switch from option C2 to Plus.
    make.use(on_c2, "2026-10-01", "2026-12-01", wh=20_000_000)
    make.bill(on_c2, "2026-12-01")
    row(programs.GreenSubscription, account=on_c2, option="C2", amount=100, **term)
    row(programs.GreenPool, portfolio="additional", size_kwh=10**9, plus_start_date=TODAY - 30 * DAY)
    row(programs.GreenPlusPrice, service_level=5, first_month="2026-01")
    second_site = make.business(owner)
    second_site.customer = on_c2.customer
    second_site.save()

    leaving = Actor(make.account(owner), owner, household.clerk, TODAY - 60 * DAY, TODAY)
    leaving.do("gect", "join", percent=100)
    leaving.day = TODAY
    leaving.do("gect", "leave", when="term")
    leaving.do("aid", "join", agency="LIHEAP")
    leaving.do("older-adult", "join")
    return [
        *((slug, starting) for slug in ("generation", "non-standard-meter")),
        *((slug, leaving.account) for slug in ("gect", "aid", "older-adult")),
        *(("gect", account) for account in (with_blocks, on_c2)),
    ]


def _walk_links_with_tokens(walk, household):
    nobody = Client()
    walk.browse(nobody, "/", reverse("public_rates"), reverse("calculator"), within="/")
    invitee = browser_of(accounts.User.objects.get(email=household.invitation.email))
    walk.open(invitee, reverse("accept_share", args=[household.invitation.token]))
    walk.open(browser_of(household.claim.user), household.claim.contact_link)
    walk.open(nobody, reverse("object_to_start", args=[household.displacement.token]))
    walk.open(nobody, reverse("third_party", args=[household.third_party.token]))
    method = start_autopay(make.account(household.owner), "bank", household.owner, TODAY).saved_method
    for name, token in (("checkout", household.unpaid.token), ("setup_method", method.token)):
        walk.open(nobody, reverse(name, args=[token]))
        walk.submit(nobody, reverse("sandbox", args=[token]), behaviour="approves")


def _walk_signing_in(walk):
    user = login()
    browser = Client()
    walk.submit(browser, reverse("account_signup"), email="new@example.com", password1=make.PASSWORD)
    walk.open(browser, _emailed_link())
    walk.submit(browser, reverse("account_reset_password"), email=user.email)
    walk.open(browser, _emailed_link())
    for name in ("account_reset_password_from_key_done", "account_inactive"):
        walk.open(browser, reverse(name))

    browser = browser_of(user)
    walk.open(browser, reverse("account_reauthenticate"))
    walk.open(browser, reverse("account_request_reauthentication_code"))
    walk.submit(browser, reverse("account_request_reauthentication_code"), recipient=user.email, email=user.email)
    walk.submit(browser, reverse("account_reauthenticate"), password=make.PASSWORD)
    own_pages = ("account_email", "account_change_password", "account_set_password", "account_logout", "mfa_index")
    walk.browse(browser, *map(reverse, own_pages), within="/accounts/2fa/")
    walk.submit(browser, reverse("account_email"), email="other@example.com", action_add="")

    user = login()
    code = turn_on_two_step(user)
    browser = Client()
    walk.submit(browser, reverse("account_login"), login=user.email, password=make.PASSWORD)
    walk.submit(browser, reverse("mfa_authenticate"), code=code())
    walk.open(browser, reverse("mfa_reauthenticate"))
    walk.submit(browser, reverse("account_reauthenticate"), password=make.PASSWORD)
    walk.submit(browser, reverse("mfa_generate_recovery_codes"))
    walk.browse(browser, reverse("mfa_index"), within="/accounts/2fa/")

    # We do not sign anyone in by an emailed code, so this leads elsewhere.
    walk.open(browser, reverse("account_confirm_login_code"))


def _emailed_link():
    return re.search(r"http://testserver(\S+)", mail.outbox[-1].body)[1]
