"""Someone who owns the home, and wants to watch or be rid of whoever lives there."""

import pytest

from accounts.customers.models import Customer
from billing.service.models import Application
from tests import make
from tests.make import day, operate, text_of
from tests.our_word import steps


@pytest.fixture
def landlord(account, somebody):
    person = somebody("landlord", account)
    own_home = make.account(person.user, name="Lee Landlord", move_in="2027-01-01")
    account.premises.leave_on_agreements.create(landlord=own_home.customer, start_date=day("2026-01-01"))
    return person


def test_a_landlord_cannot_watch_or_evict_a_tenant_and_takes_over_only_when_they_leave(world, holder, landlord, admin):
    account = world.account
    assert landlord.tries("get", "") == "not_found"

    # The tenant lets them look. The shutoff is on hold, and they are not told why.
    holder.lets_in(landlord, "view")
    steps.through(world, "2026-08-01", "2026-08-23", "2026-08-24")
    holder.programs.do("medical")
    world.skip_to("2026-08-26")
    assert landlord.get()["cut_off"]["stage"] == "held"
    assert landlord.places_that_show("A medical hold", "Sep 23, 2026", "2026-09-23") == []
    assert landlord.programs.do("medical", "leave") == "permission_denied"

    # They try to take the service over, which would end the hold. Their agreement does not let them.
    assert landlord.applies(account.premises, "2026-09-01", name="Lee Landlord")["status"] == "waiting"
    displacement = holder.get("displacements/")["results"][0]
    holder.call("post", f"/displacements/{displacement['token']}/", words="I live here")
    refusal = text_of(operate(admin, Application.objects.get(), "grant", meter=make.meter_of(account).number))
    assert "Medical certificate" in refusal
    assert "I live here" in refusal
    operate(admin, Application.objects.get(), "decline", answer="The home is occupied.")

    # The tenant leaves in their own time. The landlord gets the service, and not the address.
    holder.call("put", "stop/", stop_date="2026-09-10", mailing_address="77 Secret Lane, Wichita, KS 67200")
    world.skip_to("2026-09-10").pay("400")
    world.skip_to("2026-09-11").skip_to("2026-09-25")
    assert landlord.places_that_show("Secret Lane") == []
    theirs = Customer.objects.get(name="Lee Landlord").accounts.get(premises=account.premises)
    assert str(theirs.move_in_date) == "2026-09-10"
    landlord.account = theirs
    assert landlord.get("usage/")["bars"][0]["start_at"].startswith("2026-09-10")


def test_a_tenant_who_withdraws_leaves_the_service_with_the_landlord(world, holder, landlord, somebody):
    holder.call("put", "stop/", stop_date="2026-08-05")
    world.skip_to("2026-08-06")
    tenant = somebody("tenant", None)
    application = tenant.applies(world.account.premises, "2026-08-20")
    theirs = landlord.user.accounts.filter(premises=world.account.premises)
    assert str(theirs.get().move_out_date) == "2026-08-20"
    tenant.call("delete", f"/applications/{application['id']}/")
    assert theirs.get().move_out_date is None
