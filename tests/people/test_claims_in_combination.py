"""Claims, with move-outs, applications, Leave-On accounts and cut-offs."""

import re

import pytest

from accounts.claims.models import Claim
from accounts.customers.models import ServiceAccount
from billing.collections.history import pay_history
from billing.daily.tasks import run_daily
from billing.payments import refunds
from billing.service.models import Displacement
from programs.base import PROGRAMS
from programs.gect.models import GreenPool
from programs.medical.models import MedicalNotice
from tests import make
from tests.make import TODAY, day, operate
from tests.our_word import steps
from tests.people.doings import ON_FILE, REFUGE, THIEF, last_notice_id, mail_to, not_me, said
from tests.people.test_the_finder import claims, code_on
from tests.people.test_the_next_tenant import ends_on, grant
from tests.world import World


@pytest.fixture
def home(db):
    return make.account(move_in="2026-12-01", email=ON_FILE)


@pytest.mark.parametrize("source", ["bill", "letter"])
def test_a_code_mailed_to_the_home_dies_when_the_account_closes_with_a_past_date(db, somebody, admin, source):
    home = make.account(move_in="2026-11-01")
    make.use(home, "2026-11-01", "2026-12-18")
    [bill] = make.bill(home, "2026-12-01")
    tenant = somebody("next-tenant", home)
    code = code_on(bill)
    if source == "letter":
        tenant.call("post", "/claims/letters/", number=home.number)
        letter = home.notices.get(kind="claim_code")
        assert letter.address == str(home.premises)
        code = re.search(r"Code: (\S+)", letter.body)[1]
    operate(admin, home, "move-out", move_out_date="2026-12-01", reason="They phoned: they left on the 1st")
    admin.post(make.admin_url(home), {"mailing_address": REFUGE, "reason": "They phoned"})
    home.refresh_from_db()
    assert (str(home.move_out_date), home.mailing_address) == ("2026-12-01", REFUGE)
    assert claims(tenant, code) == "claim_failed"


def test_a_dispute_by_letter_tells_the_customer_what_was_put_back(home, outlasts):
    MedicalNotice.objects.create(account=home, notice_date=TODAY, last_date=day("2027-01-17"))
    finder = outlasts(home)
    assert finder.programs.do("medical", "leave") is None
    assert finder.tries("put", "stop/", stop_date="2027-01-20") is None
    before = last_notice_id()
    not_me("letter")
    after = home.notices.filter(pk__gt=before)
    assert after.exclude(address="finder@example.com").filter(body__contains="called off").exists(), said(after)


def test_a_disputed_claimant_is_not_told_medical_facts(home, outlasts):
    MedicalNotice.objects.create(account=home, notice_date=TODAY, last_date=day("2027-01-17"))
    finder = outlasts(home)
    finder.programs.do("medical", "leave")
    not_me("letter")
    assert "Medical" not in finder.mail()[-1].body


@pytest.mark.parametrize("email", ["", ON_FILE])
def test_a_customer_whose_service_a_finder_closed_is_told_to_call(db, outlasts, clock, admin, email):
    home = make.account(move_in="2026-12-01", email=email)
    finder = outlasts(home)
    make.use(home, "2026-12-01", "2026-12-30")
    finder.call("put", "stop/", stop_date="2026-12-31", mailing_address=THIEF)
    clock(day("2027-01-02"))
    make.bill(home, "2027-01-02")
    before = last_notice_id()
    not_me("letter")
    operate(admin, Claim.objects.get(), "undo-it", reason="The customer phoned")
    assert Claim.objects.get().status == "undone"
    after = home.notices.filter(pk__gt=before)
    to_customer = after.filter(address__in=[ON_FILE, str(home.premises)], body__contains="If you still live there")
    assert to_customer.exists(), said(after)


def test_a_true_holders_stop_comes_back_when_a_false_dispute_is_overruled(home, outlasts, admin, clock):
    """The customer's login has another address than the one on file. The next tenant finds the letter."""
    customer = outlasts(home, "customer")
    assert customer.tries("put", "stop/", stop_date="2027-01-05", mailing_address=REFUGE) is None
    not_me("letter")
    operate(admin, Claim.objects.get(), "confirm-it", reason="Gave the last check's number")
    assert Claim.objects.get().status == "confirmed"
    assert ends_on(home) == "2027-01-05", [(each.subject, each.body) for each in customer.mail()[-2:]]


def test_not_me_also_takes_the_finder_off_an_account_that_a_leave_on_opened(home, outlasts, staff, clock):
    rental = make.account(move_in="2026-12-01", name="A Tenant", move_out_date=day("2026-12-31"))
    rental.premises.leave_on_agreements.create(landlord=home.customer, start_date=day("2026-01-01"))
    finder = outlasts(home)
    finder.call("patch", "profile/", mailing_address=THIEF)
    clock(day("2026-12-31"))
    run_daily()
    opened = home.customer.accounts.get(premises=rental.premises)
    not_me()
    assert finder.tries("get", "") == "not_found"
    opened.refresh_from_db()
    finder.account = opened
    stop = finder.tries("put", "stop/", stop_date="2027-01-10")
    assert (stop, opened.mailing_address == THIEF) == ("not_found", False)


def test_not_me_undoes_a_stop_that_the_finder_locked_in_with_a_second_login(home, outlasts, somebody):
    finder = outlasts(home)
    finder.call("put", "stop/", stop_date="2027-01-20")
    assert somebody("second", None).applies(home.premises, "2027-01-20")["status"] == "granted"
    not_me()
    assert ends_on(home) is None or Displacement.objects.filter(account=home).exists(), mail_to(ON_FILE)[-600:]


def test_the_finders_stop_does_not_come_back_when_an_application_is_called_off(home, outlasts, somebody, admin):
    finder = outlasts(home)
    finder.call("put", "stop/", stop_date="2027-01-20")
    tenant = somebody("tenant", None)
    application = tenant.applies(home.premises, "2027-01-10")
    grant(admin, home)
    assert ends_on(home) == "2027-01-10"
    not_me()
    tenant.call("delete", f"/applications/{application['id']}/")
    assert ends_on(home) is None, mail_to(ON_FILE)[-900:]


def test_not_me_gives_back_green_energy_that_the_finder_moved(home, outlasts, vacant, admin):
    GreenPool.objects.create(portfolio="all", size_kwh=1_000_000)
    admin.post(f"/admin/programs/consent/for/{home.pk}/gect/join/", {"percent": 100, "reason": "Phoned"})
    finder = outlasts(home)
    if not home.green_subscriptions.exists():
        assert finder.programs.do("gect", percent=100) is None
    finder.applies(vacant, "2027-01-05", moving_from=home.number, stop_date="2027-02-20")
    not_me()
    assert ends_on(home) is None
    assert [(each.ending, each.end_date) for each in home.green_subscriptions.all()] == [("", None)]


def test_a_customer_with_no_email_is_told_of_a_claimants_change(db, somebody):
    bare = make.account()
    finder = somebody("finder", bare)
    claims(finder, bare.printed_claim_code)
    assert finder.tries("post", "requests/", kind="meter-test", text="Please") is None
    told = bare.notices.filter(kind="changed_by_another")
    assert told.exclude(channel="portal").exists(), said(told)


@pytest.mark.parametrize("who", ["finder", "ex"])
def test_paid_work_that_they_ordered_is_undone_with_their_access(home, somebody, holder, admin, who):
    if who == "finder":
        person = somebody("finder", home)
        claims(person, home.printed_claim_code)
    else:
        person = somebody("ex", holder.account)
        share_id = holder.lets_in(person, "manage")
    for kind in ("meter-test", "special-reading"):
        assert person.tries("post", "requests/", kind=kind, text="Please") is None
    if who == "finder":
        not_me()
    else:
        holder.call("delete", f"shares/{share_id}/")
    assert [(each.kind, str(each.quoted_fee)) for each in person.account.requests.all() if each.is_open] == []


def test_a_claim_is_announced_to_the_login_that_holds_the_customers_other_account(holder, somebody):
    second = make.account()
    ServiceAccount.objects.filter(pk=second.pk).update(customer=holder.account.customer)
    second.refresh_from_db()
    assert claims(somebody("finder", second), second.printed_claim_code) is None
    assert "Was that you" in mail_to("owner@example.com")


@pytest.mark.parametrize("program", ["medical", "aid"])
def test_power_that_was_cut_after_a_finder_ended_a_hold_comes_back(db, staff, clock, somebody, admin, program):
    home = make.account(email=ON_FILE)
    world = World(home, staff, clock)
    steps.through(world, "2026-08-01", "2026-08-10")
    finder = somebody("finder", home)
    claims(finder, home.printed_claim_code)
    steps.through(world, "2026-08-23", "2026-08-24")
    assert finder.sign_in().programs.do(program, agency="LIHEAP") is None
    assert finder.programs.do(program, "leave") is None
    steps.through(world, "2026-08-31", "2026-09-01", "2026-09-02")
    assert world.is_cut_off
    not_me()
    world.skip_to("2026-09-03")
    assert PROGRAMS[program].is_on(home, world.today)
    assert not world.is_cut_off
    steps.through(world, "2026-09-10", "2026-09-11")
    assert (pay_history(home, world.today).disconnections, [str(each.amount) for each in home.deposits.all()]) == (
        0,
        [],
    )


def test_a_closed_accounts_code_does_not_go_to_the_home_with_a_name_before_the_street(db, somebody, admin):
    home = make.account(move_out_date=day("2026-12-10"))
    ServiceAccount.objects.filter(pk=home.pk).update(mailing_address=f"c/o Pat Jones, {home.premises}")
    somebody("next-tenant", home).call("post", "/claims/letters/", number=home.number)
    assert not home.notices.filter(kind="claim_code").exists()


def test_a_code_letter_that_is_not_yet_printed_is_held_back_when_the_account_closes(db, somebody, admin):
    home = make.account()
    somebody("next-tenant", home).call("post", "/claims/letters/", number=home.number)
    operate(admin, home, "move-out", move_out_date="2026-12-10", reason="They phoned")
    assert home.notices.get(kind="claim_code").status == "withdrawn"


def test_a_holder_who_lost_their_login_keeps_their_autopay(world, holder, somebody, admin, staff):
    account = world.account
    world.skip_to("2026-08-01").turn_on_autopay()
    world.pay()
    admin.force_login(staff)
    operate(admin, account, "unlink-the-login", was_theirs="on", reason="Lost their email")
    world.skip_to("2026-09-01")
    assert account.owner is None
    assert account.autopays.get().status == "active"


def test_a_claimant_cannot_read_where_earlier_mail_went(db, staff, clock, somebody, admin):
    home = make.account(email=ON_FILE, mailing_address=REFUGE, phone="918-555-0177")
    world = World(home, staff, clock)
    steps.through(world, "2026-08-01")
    steps.post_check(world, "200.00", "2026-08-01")
    refunds.refund_credit(home, -world.balance, staff, "Asked", world.today)
    steps.ask_for_deposit(world, "100")
    steps.through(world, "2026-09-01", "2026-09-23", "2026-09-24")
    finder = somebody("finder", home)
    assert claims(finder, home.printed_claim_code) is None
    assert finder.places_that_show("Secret Lane", "555-0177", ON_FILE) == []


def test_an_account_that_a_leave_on_opened_is_disputed_and_confirmed_with_the_claim(home, outlasts, admin, clock):
    rental = make.account(move_in="2026-12-01", name="A Tenant", move_out_date=day("2026-12-31"))
    rental.premises.leave_on_agreements.create(landlord=home.customer, start_date=day("2026-01-01"))
    landlord = outlasts(home, "landlord")
    clock(day("2026-12-31"))
    run_daily()
    landlord.account = home.customer.accounts.get(premises=rental.premises)
    not_me("letter")
    assert landlord.get()["rights"]["role"] == "claimant"
    operate(admin, home.claims.get(), "confirm-it", reason="Gave the last check's number")
    assert landlord.get()["rights"]["role"] == "holder"
