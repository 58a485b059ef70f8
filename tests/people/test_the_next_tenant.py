"""Someone who applies for a home that another person has, or has just left."""

import pytest
from django.test import Client

from billing.service.models import Application, Displacement
from tests import make
from tests.make import day, operate, text_of
from tests.our_word import steps
from tests.people.person import link_in

START = "2026-12-28"


@pytest.fixture
def tenant(account, somebody):
    return somebody("tenant", account)


def grant(admin, account, **more):
    return text_of(operate(admin, Application.objects.first(), "grant", meter=make.meter_of(account).number, **more))


def ends_on(account):
    account.refresh_from_db()
    return account.move_out_date and str(account.move_out_date)


def test_the_next_tenant_learns_nothing_and_the_occupant_keeps_their_say(account, holder, tenant, admin):
    holder.programs.do("medical")
    answer = tenant.applies(account.premises, START, name="Taylor Next")
    assert answer["status"] == "waiting"
    assert not [secret for secret in (account.number, account.customer.name) if secret in str(answer)]

    # The occupant hears why, and not who.
    [warning] = [each for each in holder.mail() if "has applied" in each.subject]
    assert "from Dec 28, 2026. If we agree, yours ends then" in warning.body
    assert holder.places_that_show("Taylor", "tenant@example.com") == []
    assert "I am staying" in holder.reads("home")

    # The agent is shown the hold, and cannot pass over it without a reason.
    assert "Medical certificate" in text_of(admin.get(make.admin_url(Application.objects.get())))
    assert "give a reason" in grant(admin, account)
    assert ends_on(account) is None
    grant(admin, account, reason="The landlord sent a lease")
    assert ends_on(account) == START
    assert "Someone else's service starts at your address" in holder.mail()[-1].body

    # The occupant objects, with no need to sign in. That keeps their service until an agent has looked again.
    Client().post(link_in(holder.mail()[-1]), {"words": "My lease runs to June"})
    assert ends_on(account) is None
    assert tenant.get("/applications/")["results"][0]["status"] == "waiting"
    assert tenant.mail()[-1].subject == "Your new service is on hold"
    assert "lease" not in " ".join(each.body for each in tenant.mail())
    assert "My lease runs to June" in text_of(admin.get(make.admin_url(Application.objects.get())))

    operate(admin, Application.objects.get(), "decline", answer="Please check the address.")
    assert holder.mail()[-1].subject == "Your service goes on as before"
    assert holder.get("displacements/")["count"] == 0
    assert holder.programs["medical"]["is_on"]


@pytest.mark.parametrize("own_stop", [None, "2027-01-15"])
@pytest.mark.parametrize("way", ["application", "stop"])
def test_calling_off_a_granted_application_restores_the_occupant(account, holder, tenant, admin, own_stop, way):
    if own_stop:
        holder.call("put", "stop/", stop_date=own_stop)
    application = tenant.applies(account.premises, START)
    grant(admin, account)
    if way == "application":
        assert tenant.tries("delete", f"/applications/{application['id']}/") is None
    else:
        assert tenant.tries("put", f"/accounts/{tenant.user.accounts.get()}/stop/", stop_date=START) is None
    assert ends_on(account) == own_stop
    assert holder.mail()[-1].subject == "Your service goes on as before"
    assert not account.audit_entries.filter(actor=tenant.user).exists()


def test_an_occupant_who_has_since_chosen_to_leave_still_leaves(account, holder, tenant, admin):
    application = tenant.applies(account.premises, START)
    grant(admin, account)
    holder.call("put", "stop/", stop_date=START, mailing_address="9 Far Road")
    tenant.call("delete", f"/applications/{application['id']}/")
    assert ends_on(account) == START


def test_an_application_that_is_waiting_can_be_called_off(account, holder, tenant, admin):
    application = tenant.applies(account.premises, START)
    assert holder.tries("delete", f"/applications/{application['id']}/") == "not_found"
    tenant.page.post(f"/start/{application['id']}/call-off/")
    assert tenant.get("/applications/")["results"][0]["status"] == "withdrawn"
    assert "does not apply" in grant(admin, account)
    assert holder.get()["alerts"] == []


def test_an_objection_that_an_agent_has_overruled_cannot_block_the_start_again(account, holder, tenant, admin):
    tenant.applies(account.premises, START)
    route = f"/displacements/{holder.get('displacements/')['results'][0]['token']}/"
    assert holder.tries("post", route, words="Staying") is None
    assert "They object. Staying" in grant(admin, account)
    grant(admin, account, reason="A court has ordered it")
    assert holder.tries("post", route) == "too_late_to_object"
    assert "800-522-8154" in holder.mail()[-1].body
    assert ends_on(account) == START


def test_a_start_that_leaves_no_time_to_object_needs_a_reason(account, tenant, admin):
    tenant.applies(account.premises, "2026-12-20")
    assert "less than 3 days" in grant(admin, account)


def test_an_occupant_who_is_not_online_gets_a_letter_and_can_object_by_phone(db, somebody, admin):
    home = make.account()
    somebody("tenant", home).applies(home.premises, START)
    assert home.notices.get().channel == "letter"
    grant(admin, home)
    operate(admin, Displacement.objects.get(), "record-their-objection", words="Wrong apartment")
    assert ends_on(home) is None


def test_an_objection_leaves_a_mover_with_their_present_service(account, holder, somebody, admin):
    mover = somebody("mover", None)
    old = make.account(mover.user)
    mover.applies(account.premises, START, moving_from=old.number, stop_date=START)
    grant(admin, account)
    Client().post(Displacement.objects.get().link)
    assert ends_on(old) is None
    grant(admin, account, reason="The occupant has agreed")
    assert (ends_on(old), ends_on(account)) == (START, START)


def test_a_preview_is_the_same_whoever_lives_there_and_whatever_they_owe(world, holder, tenant):
    premises = world.account.premises
    steps.through(world, "2026-08-01", "2026-08-23")

    def previews():
        return [tenant.applies(premises, "2026-09-10", name=name, preview=True) for name in ("Test Customer", "Other")]

    occupied = previews()
    holder.call("put", "stop/", stop_date="2026-08-25")
    assert previews() == occupied
    world.skip_to("2026-08-26")
    assert previews() == occupied
    assert occupied[0]["terms"] == occupied[1]["terms"]


def test_applying_again_and_again_does_not_find_a_strangers_move_out_date(account, holder, tenant):
    holder.call("put", "stop/", stop_date="2026-12-22")
    statuses = []
    for on in ("2027-02-10", "2027-01-15", "2027-01-02"):
        application = tenant.applies(account.premises, on)
        statuses.append(application["status"])
        tenant.call("delete", f"/applications/{application['id']}/")
    assert statuses == ["granted", "granted", "waiting"]


def test_the_next_tenant_sees_nothing_of_the_last(world, holder, tenant, clock):
    old = world.account
    world.skip_to("2026-08-01")
    holder.call("put", "stop/", stop_date="2026-08-10", mailing_address="77 Secret Lane, Wichita, KS 67200")
    tenant.account = tenant.user.accounts.get(number=tenant.applies(old.premises, "2026-08-10")["account"])
    world.skip_to("2026-08-10").skip_to("2026-09-01")
    assert tenant.places_that_show(old.number, "Test Customer", "Secret Lane", "owner@example.com") == []
    sent_home = old.notices.filter(channel="letter", address=str(old.premises), notice_date__gte=day("2026-08-10"))
    assert not sent_home.exists()
