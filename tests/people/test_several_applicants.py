"""Applications in combination with each other, with moves, and with an agent's delays."""

import pytest
from django.test import Client

from accounts.customers.models import Customer
from billing.service.models import Application, Displacement
from tests import make
from tests.make import day, operate, text_of
from tests.our_word import steps
from tests.people.test_the_next_tenant import ends_on


@pytest.fixture
def apply(account, somebody):
    def as_someone_new(login, on, **more):
        return Application.objects.get(pk=somebody(login, None).applies(account.premises, on, **more)["id"])

    return as_someone_new


@pytest.fixture
def grant(account, admin):
    return lambda application, **more: text_of(
        operate(admin, application, "grant", meter=make.meter_of(account).number, **more)
    )


@pytest.fixture
def chain(apply, grant):
    first = apply("first", "2026-12-28")
    grant(first)
    second = apply("second", "2027-01-05")
    grant(second)
    return first, second


def test_when_the_first_of_two_calls_off_the_occupant_is_told_of_the_second(account, holder, admin, chain):
    first, second = chain
    operate(admin, first, "call-it-off", reason="They phoned")
    assert ends_on(account) == "2027-01-05"
    assert "starts at your address on Jan 5, 2027" in holder.mail()[-1].body
    operate(admin, second, "call-it-off", reason="They phoned")
    assert ends_on(account) is None


def test_one_objection_sends_back_both(account, chain):
    Client().post(account.displacements.get().link)
    assert ends_on(account) is None
    assert set(Application.objects.values_list("status", flat=True)) == {"waiting"}


def test_an_objection_counts_against_a_later_application_too(account, apply, grant):
    apply("first", "2026-12-28")
    Client().post(Displacement.objects.get().link, {"words": "Staying"})
    assert "They object. Staying" in grant(apply("second", "2027-01-05"))


def test_a_start_that_would_run_into_a_granted_one_says_what_to_do(account, apply, grant):
    grant(apply("first", "2026-12-28"))
    earlier = apply("second", "2026-12-24")
    assert earlier.displacements.get().account == account
    assert "Call off that application first" in grant(earlier)


def test_a_late_grant_cannot_end_a_service_in_the_past(account, apply, grant, clock):
    application = apply("first", "2026-12-24")
    clock(day("2026-12-26"))
    assert "from tomorrow on" in grant(application, reason="It is late")
    assert ends_on(account) is None


def test_the_agent_is_warned_of_a_debt_at_the_premises_that_they_choose(world, holder, apply, grant):
    steps.through(world, "2026-08-01")
    holder.call("put", "stop/", stop_date="2026-08-20")
    application = apply("again", "2026-08-20", name="Test Customer", street="Misspelled Stret")
    assert "owes money at this address" in grant(application)
    grant(application, reason="They showed a lease, and are the last tenant's cousin")
    assert Application.objects.get().status == "granted"


def test_the_town_may_be_typed_after_the_street(vacant, somebody):
    assert somebody("new", None).applies(vacant, "2026-12-28", street="5 Empty Rd, Tulsa")["status"] == "granted"


@pytest.mark.parametrize("stop_date", [None, "2027-01-20"])
def test_granting_again_keeps_the_stop_that_the_mover_chose(account, somebody, grant, stop_date):
    mover = somebody("mover", None)
    mover.account = old = make.account(mover.user)
    mover.applies(account.premises, "2026-12-28", moving_from=old.number, stop_date="2026-12-28")
    grant(Application.objects.get())
    mover.call("put", "stop/", stop_date=stop_date)
    Client().post(Displacement.objects.get().link)
    grant(Application.objects.get(), reason="The occupant has agreed")
    assert ends_on(old) == stop_date


def test_an_objection_keeps_a_mover_on_until_their_old_home_is_taken(account, somebody, grant):
    mover = somebody("mover", None)
    old = make.account(mover.user)
    mover.applies(account.premises, "2026-12-28", moving_from=old.number, stop_date="2026-12-28")
    grant(Application.objects.get())
    somebody("follower", None).applies(old.premises, "2027-02-10")
    Client().post(Displacement.objects.get().link)
    assert ends_on(old) == "2027-02-10"
    assert "only until Feb 10, 2027" in mover.mail()[-1].body


def test_a_landlords_own_stop_comes_back_when_the_tenant_withdraws(world, holder, somebody, staff):
    landlord = somebody("landlord", None)
    own_home = make.account(landlord.user, name="Lee Landlord", move_in="2027-01-01")
    premises = world.account.premises
    premises.leave_on_agreements.create(landlord=own_home.customer, start_date=day("2026-01-01"))
    holder.call("put", "stop/", stop_date="2026-08-05")
    world.skip_to("2026-08-06")
    landlord.account = Customer.objects.get(name="Lee Landlord").accounts.get(premises=premises)
    landlord.call("put", "stop/", stop_date="2026-08-25")
    tenant = somebody("tenant", None)
    tenant.call("delete", f"/applications/{tenant.applies(premises, '2026-08-20')['id']}/")
    assert ends_on(landlord.account) == "2026-08-25"


def test_a_letter_that_has_not_been_printed_is_held_back_when_the_start_is_off(account, admin, apply, grant):
    application = apply("first", "2026-12-28")
    grant(application)
    operate(admin, application, "call-it-off", reason="They phoned")
    assert account.notices.get(channel="letter").status == "withdrawn"
