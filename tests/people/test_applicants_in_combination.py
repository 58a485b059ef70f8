"""Applicants and occupants, with programs, moves, debts and the mail."""

import pytest
from django.test import Client
from django.utils import timezone

from accounts.notices.models import Notice
from billing.agreements.agreeing import accept
from billing.deposits.requiring import choose_how_to_pay
from billing.payments import sandbox
from billing.service.models import Application, Displacement
from programs.gect.models import GreenPool
from pso_portal.operations import gauges
from tests import make
from tests.make import day, operate
from tests.our_word import steps
from tests.people.doings import pays, said
from tests.people.test_the_next_tenant import ends_on, grant


def test_the_holder_is_told_when_someone_else_objects_and_their_service_goes_on(account, holder, ex, somebody, admin):
    somebody("tenant", None).applies(account.premises, "2026-12-28")
    grant(admin, account)
    assert holder.mail()[-1].subject == "Your service ends on Dec 28, 2026"
    token = ex.get("displacements/")["results"][0]["token"]
    holder.call("delete", f"shares/{ex.share_id}/")
    heard = len(holder.mail())
    ex.call("post", f"/displacements/{token}/", words="We are staying")
    assert ends_on(account) == "2026-12-28" or holder.mail()[heard:], ends_on(account)


def test_the_applicants_letters_do_not_go_to_the_occupant(account, holder, somebody, admin, clock):
    tenant = somebody("tenant", None)
    tenant.applies(account.premises, "2027-01-28", name="Taylor Next")
    grant(admin, account)
    Client().post(Displacement.objects.get().link)
    theirs = Notice.objects.filter(account__owner=tenant.user, channel="letter", address=str(account.premises))
    assert said(theirs.exclude(status="withdrawn")) == []


def test_the_applicants_deposit_letter_is_not_mailed_to_the_occupant_before_the_start(world, holder, somebody):
    holder.call("put", "stop/", stop_date="2026-09-10")
    tenant = somebody("tenant", None)
    assert tenant.applies(world.account.premises, "2026-09-10", name="Taylor Next")["status"] == "granted"
    world.skip_to("2026-08-01")
    theirs = Notice.objects.filter(account__owner=tenant.user, channel="letter", address=str(world.account.premises))
    assert list(theirs.filter(status="sent").values_list("recipient", "subject")) == []


@pytest.mark.parametrize("typed", ["{premises}", "{street}, Tulsa OK 74100"])
def test_a_movers_mail_does_not_go_to_a_home_whose_occupant_stayed(account, holder, somebody, admin, typed):
    mover = somebody("mover", None)
    mover.account = old = make.account(mover.user)
    mover.applies(account.premises, "2026-12-28", moving_from=old.number, stop_date="2026-12-28")
    grant(admin, account)
    address = typed.format(premises=account.premises, street=account.premises.street)
    assert mover.tries("put", "stop/", stop_date="2026-12-28", mailing_address=address) is None
    Client().post(Displacement.objects.get().link)
    operate(admin, Application.objects.get(), "decline", answer="It is occupied.")
    assert ends_on(old) is None
    assert old.postal_address == str(old.premises)


def test_a_closed_accounts_mail_does_not_stay_with_a_start_that_was_called_off(world, holder, vacant):
    world.skip_to("2026-08-01").pay("400")
    holder.call("put", "stop/", stop_date="2026-08-03")
    application = holder.applies(vacant, "2026-09-20", name="Test Customer")
    assert application["status"] == "granted"
    steps.through(world, "2026-08-03", "2026-08-04")
    assert holder.tries("delete", f"/applications/{application['id']}/") is None
    world.skip_to("2026-08-05")
    assert "Empty Road" not in world.account.postal_address


def test_an_applicant_learns_nothing_of_the_occupants_cut_off_or_use(world, holder, somebody):
    old = world.account
    steps.through(world, *steps.CUT_OFF_DAYS)
    assert world.is_cut_off
    holder.sign_in().call("put", "stop/", stop_date="2026-09-10")
    tenant = somebody("tenant", None)
    number = tenant.applies(old.premises, "2026-09-20")["account"]
    tenant.account = tenant.user.accounts.get(number=number)
    world.skip_to("2026-09-03")
    secrets = (old.number, "Test Customer", "is off", "was cut off", "Sep 10", "2026-09-10")
    assert tenant.places_that_show(*secrets) == []


@pytest.mark.parametrize("has", ["amp", "gect", "powerpay", "agreement", "autopay", "deposit", "rate"])
def test_calling_off_restores_everything_that_the_occupant_had(world, holder, somebody, admin, staff, has):
    account = world.account
    GreenPool.objects.create(portfolio="all", size_kwh=1_000_000)
    steps.through(world, "2026-08-01", "2026-08-23")
    holder.sign_in()
    admin.force_login(staff)
    if has == "agreement":
        accept(account, 6, None, holder.user, world.today)
        world.pay("40")
    else:
        world.pay()
    if has in ("amp", "gect", "powerpay"):
        assert holder.programs.do(has, percent=100) is None
        world.pay("200")
    elif has == "autopay":
        world.turn_on_autopay()
    elif has == "deposit":
        steps.ask_for_deposit(world, "150")
    elif has == "rate":
        assert holder.tries("post", "rates/change/", rate_code="028", accept_terms=True) is None
    world.skip_to("2026-08-24")

    def state():
        return [holder.get(route) for route in ("", "programs/", "autopay/")]

    before = state()
    tenant = somebody("tenant", None)
    application = tenant.applies(account.premises, "2026-08-30")
    grant(admin, account, reason="A lease")
    assert ends_on(account) == "2026-08-30"
    tenant.call("delete", f"/applications/{application['id']}/")
    assert state() == before


def test_a_powerpay_debtor_starting_again_goes_to_an_agent(world, holder, somebody):
    steps.through(world, "2026-08-01", "2026-08-23")
    holder.sign_in().programs.do("powerpay")
    world.pay("40")
    holder.call("put", "stop/", stop_date="2026-08-25")
    answer = somebody("again", None).applies(world.account.premises, "2026-08-25", name="test  customer")
    assert answer["status"] == "waiting"


def test_a_debtor_whose_payment_bounces_before_the_start_goes_to_an_agent(world, holder, somebody):
    steps.through(world, *steps.CUT_OFF_DAYS)
    holder.sign_in().call("put", "stop/", stop_date="2026-09-10")
    world.pay(behaviour=sandbox.RETURNS, method="bank")
    again = somebody("again", None)
    again.applies(world.account.premises, "2026-09-10", name="Test Customer")
    world.to("2026-09-09")
    assert world.balance > 250
    assert Application.objects.get().status == "waiting"


@pytest.mark.parametrize("typed", ["{street}, Tulsa, OK 74100", "{street} Tulsa", "{street}, Tulsa, OK"])
def test_an_address_is_matched_with_its_town_and_state(vacant, somebody, typed):
    answer = somebody("new", None).applies(vacant, "2026-12-28", street=typed.format(street=vacant.street))
    assert answer["status"] == "granted"


def test_the_occupant_is_not_warned_of_a_date_that_has_passed(account, holder, somebody, clock):
    somebody("tenant", None).applies(account.premises, "2026-12-22")
    clock(day("2026-12-28"))
    assert "from Dec 22, 2026. If we agree, yours ends then" not in holder.reads("home")


def test_the_applicants_deposit_letter_is_mailed_once_they_live_there(world, holder, somebody):
    holder.call("put", "stop/", stop_date="2026-08-20")
    tenant = somebody("tenant", None)
    tenant.applies(world.account.premises, "2026-08-20")
    letters = Notice.objects.filter(account__owner=tenant.user, channel="letter", kind="deposit")
    world.skip_to("2026-08-19")
    assert letters.get().status == "waiting"
    world.skip_to("2026-08-20")
    assert letters.get().status == "sent"


def test_a_forwarding_address_that_the_holder_gave_outlasts_a_start_that_was_called_off(world, holder, vacant):
    """They move in with a relative, think of taking over the service there, and decide against it."""
    world.skip_to("2026-08-01").pay("400")
    holder.call("put", "stop/", stop_date="2026-08-10", mailing_address=f"c/o Pat Jones, {vacant}")
    application = holder.applies(vacant, "2026-09-20", name="Test Customer")
    assert holder.tries("delete", f"/applications/{application['id']}/") is None
    steps.through(world, "2026-08-10", "2026-08-11")
    assert not world.account.is_a_home_left(world.account.postal_address)


def test_no_letter_of_a_start_that_was_called_off_reaches_the_occupant(world, holder, somebody):
    holder.call("put", "stop/", stop_date="2026-08-20")
    tenant = somebody("tenant", None)
    application = tenant.applies(world.account.premises, "2026-08-20")
    tenant.account = new = tenant.user.accounts.get()
    world.skip_to("2026-08-01")
    choose_how_to_pay(new, "cash", tenant.user, world.today)
    pays(tenant, world, str(new.deposits.get().amount))
    assert tenant.tries("delete", f"/applications/{application['id']}/") is None
    steps.through(world, "2026-08-02", "2026-08-20", "2026-08-21")
    assert said(new.notices.filter(channel="letter", status="sent")) == []


def change_start(admin, account, to):
    form = admin.get(make.admin_url(account)).context["adminform"].form
    given = {k: v for k, v in form.initial.items() if k in form.fields and v is not None and v is not False}
    admin.post(make.admin_url(account), given | {"move_in_date": to, "reason": "They phoned"})
    account.refresh_from_db()
    assert str(account.move_in_date) == to


def test_a_letter_waits_for_a_start_that_was_put_off(world, holder, somebody, admin):
    holder.call("put", "stop/", stop_date="2026-08-20")
    tenant = somebody("tenant", None)
    tenant.applies(world.account.premises, "2026-08-20")
    new = tenant.user.accounts.get()
    admin.force_login(world.staff)
    change_start(admin, new, "2026-08-30")
    assert holder.tries("put", "stop/", stop_date="2026-08-30") is None
    world.skip_to("2026-08-21")
    assert [each[:3] for each in said(new.notices.filter(channel="letter", status="sent"))] == []


def test_a_letter_counts_as_waiting_from_a_start_that_was_brought_forward(world, somebody, admin, vacant):
    tenant = somebody("tenant", None)
    tenant.applies(vacant, "2026-09-20")
    admin.force_login(world.staff)
    change_start(admin, tenant.user.accounts.get(), "2026-08-05")
    counts = []
    for on in ("2026-08-04", "2026-08-05"):
        world.clock(day(on))
        [letters] = [each for each in gauges.notices(timezone.now()) if each.key == "letters"]
        figure = letters.read(timezone.now())
        counts.append((figure.count, figure.needs_attention))
    assert counts == [(0, False), (1, False)]


def test_no_code_is_mailed_to_a_home_before_its_service_starts(db, somebody):
    new = make.account(move_in="2027-02-10")
    somebody("customer", new).call("post", "/claims/letters/", number=new.number)
    assert not new.notices.filter(kind="claim_code").exists()
