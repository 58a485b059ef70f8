"""Unless a test says otherwise it is 31 July 2026, and the move is on 20 August."""

from importlib import import_module

import pytest
from django.apps import apps
from django.test import Client
from rest_framework.test import APIClient

from accounts.audit.models import record
from accounts.customers.models import Meter, Premises
from billing.cutoffs.protections import holds
from billing.daily.running import do_chores
from billing.service.models import Application
from programs.medical.models import Certificate
from programs.moves.models import MoveLink
from programs.older_adult.models import SpecialCoding
from programs.third_party.models import ThirdParty
from programs.third_party.program import current
from tests import make
from tests.make import day
from tests.programs.conftest import Programs
from tests.programs.moving import apply_to_move, call_off_start, call_off_stop, certificate, move

KIN = {"email": "kin@example.com"}
JOINING = {"medical": {}, "aid": {"agency": "A Charity"}, "older-adult": {}, "third-party": {"name": "Kin", **KIN}}


@pytest.fixture(autouse=True)
def end_of_july(clock):
    clock(day("2026-07-31"))


@pytest.fixture
def new(api, account, vacant):
    return move(api, account, vacant, "2026-08-20")


def join_all(programs):
    for slug, given in JOINING.items():
        assert programs.do(slug, **given) is None, programs.answer


def leave_all(programs):
    for slug in JOINING:
        assert programs.do(slug, "leave", **(KIN if slug == "third-party" else {})) is None, programs.answer


def in_force(api, account):
    return [slug for slug in JOINING if Programs(api, account)[slug]["is_on"]]


def reply(link, answer):
    Client().post(link, {"answer": answer})


def test_protections_held_before_a_move_go_with_it_and_the_customer_is_told(api, account, programs, vacant):
    join_all(programs)
    answer = apply_to_move(api, account, vacant, "2026-08-20")
    assert in_force(api, account.owner.accounts.get(number=answer["account"])) == list(JOINING)
    assert answer["answer"].count("moves with you") == 4
    assert " ".join(answer["terms"]).count("moves with you") == 4


@pytest.mark.parametrize("on", ["2026-08-01", "2026-08-21"], ids=["before the move day", "after it"])
@pytest.mark.parametrize("starts_at_old", [True, False])
def test_a_protection_starts_and_ends_at_both_addresses_from_either(api, account, new, clock, on, starts_at_old):
    clock(day(on))
    first, second = (account, new) if starts_at_old else (new, account)
    join_all(Programs(api, first))
    assert in_force(api, second) == list(JOINING)
    leave_all(Programs(api, second))
    assert in_force(api, first) == []


@pytest.mark.parametrize("halves", ["start", "stop", "start stop", "stop start"])
def test_calling_off_a_move_loses_no_protection(api, account, new, halves):
    join_all(Programs(api, new))
    for half in halves.split():
        if half == "start":
            call_off_start(api, new)
        else:
            call_off_stop(api, account)
    assert in_force(api, account) == list(JOINING)


def test_protections_follow_a_second_move_but_reach_no_other_account(api, owner, programs, new, clock):
    third = Premises.objects.create(street="7 Far Road", city="Tulsa", zip_code="74100", jurisdiction_id="TULSA")
    Meter.objects.create(premises=third, number="V2")
    clock(day("2026-08-15"))
    join_all(programs)
    clock(day("2026-08-21"))
    assert in_force(api, move(api, new, third, "2026-08-25")) == list(JOINING)
    assert in_force(api, make.account(owner)) == []


def test_only_a_third_party_follows_a_move_to_a_business(api, admin, account, programs, vacant):
    Premises.objects.filter(pk=vacant.pk).update(service_level=5)
    join_all(programs)
    apply_to_move(api, account, vacant, "2026-08-20")
    make.operate(admin, Application.objects.get(), "grant", meter="V1", annual_bill="1200")
    application = Application.objects.get()
    assert in_force(api, application.account) == ["third-party"]
    assert "is for homes" in application.answer


def test_a_manager_of_the_closed_account_has_no_say_at_the_new_address(account, new, programs, stranger, clock):
    account.shares.create(email=stranger.email, user=stranger, access="manage", invited_date=day("2026-07-31"))
    programs.do("medical")
    clock(day("2026-08-21"))
    client = APIClient()
    client.force_login(stranger)
    theirs = Programs(client, account)
    assert theirs.do("medical", "leave") == "owner_only"
    assert theirs.do("third-party", name="Me", email=stranger.email) == "owner_only"
    assert theirs.do("older-adult") == "account_closed"


def test_a_medical_hold_has_one_certificate_and_one_renewal_between_both_homes(api, page, programs, new):
    there = Programs(api, new)
    programs.do("medical")
    programs.do("medical", "upload", file=certificate())
    assert page.get(new.url("certificate", Certificate.objects.get().pk)).status_code == 200
    assert programs.do("medical", "renew") is None
    assert there["medical"]["facts"]["protected_through"] == "2026-09-29"  # 31 July + 30 + 30
    assert there.do("medical", "renew") == "not_offered"


def test_the_reminder_of_a_medical_hold_goes_once_to_where_they_now_live(account, programs, new):
    programs.do("medical")
    do_chores(day("2026-08-24"))
    reminders = {"subject__contains": "medical hold ends"}
    assert new.notices.filter(**reminders).count() == 1
    assert not account.notices.filter(**reminders).exists()


def test_a_medical_notice_at_one_address_keeps_powerpay_from_the_other(api, account, programs, new):
    assert programs.do("powerpay") is None
    Programs(api, new).do("medical")
    assert not programs["powerpay"]["is_on"]
    assert programs.do("powerpay") == "conflicts_with_medical"


def test_a_move_does_not_reset_the_wait_between_aid_holds(api, programs, new, clock):
    programs.do("aid", agency="A Charity")
    clock(day("2026-08-25"))
    assert Programs(api, new).do("aid", agency="Another") == "held_lately"


def test_a_hold_given_at_the_new_address_withdraws_an_order_at_the_old(world, api, vacant):
    world.crew_works = False
    world.skip_to("2026-08-01")
    new = move(api, world.account, vacant, "2026-09-20")
    world.skip_to("2026-08-23").to("2026-09-03")
    Programs(api, new).do("aid", agency="A Charity")
    assert [order.status for order in world.account.service_orders.all()] == ["withdrawn"]


@pytest.mark.parametrize(("answers", "copies"), [(["yes"], 1), (["yes", "no"], 0), ([], 0)])
def test_a_third_partys_one_link_decides_the_copies_at_the_new_home(world, api, programs, vacant, answers, copies):
    programs.do("third-party", **JOINING["third-party"])
    link = ThirdParty.objects.get().link
    new = move(api, world.account, vacant, "2026-08-05")
    for answer in answers:
        reply(link, answer)
    world.clock(make.TODAY)
    make.use(new, "2026-08-05", "2026-10-01")
    world.skip_to("2026-09-05").skip_to("2026-09-27")
    assert new.cut_offs.exists()
    assert [copy.link for copy in new.notices.filter(kind="cut_off_copy")] == [link] * copies


class TestMovesMadeWhenProtectionsWereCopied:
    @pytest.fixture
    def upgrade(self, new):
        MoveLink.objects.all().delete()
        return lambda: import_module("programs.migrations.0004_link_earlier_moves").link_moves(apps, None)

    def test_a_renewal_at_the_old_home_reaches_the_new(self, account, new, upgrade):
        account.medical_notices.create(notice_date=day("2026-07-01"), last_date=day("2026-08-30"), is_renewed=True)
        new.medical_notices.create(notice_date=day("2026-07-01"), last_date=day("2026-07-31"))
        upgrade()
        assert [hold.last_date for hold in holds(new, day("2026-08-21"))] == [day("2026-08-30")]
        assert new.medical_notices.get().is_over

    def test_what_was_ended_at_the_new_home_does_not_come_back(self, api, account, new, upgrade):
        today = day("2026-07-31")
        account.medical_notices.create(notice_date=today, last_date=day("2026-08-30"))
        new.medical_notices.create(notice_date=today, last_date=today, is_over=True)
        record(new, None, "Medical certificate: end the hold")
        SpecialCoding.objects.create(account=account, since_date=today)
        record(new, None, "Older adult or disabled notification: stop this")
        account.third_parties.create(named_date=today, status="confirmed", **KIN)
        new.third_parties.create(named_date=today, status="removed", **KIN)
        upgrade()
        assert in_force(api, new) == []

    def test_a_withdrawal_that_never_reached_the_copy_is_honored(self, api, account, new, upgrade):
        account.third_parties.create(named_date=day("2026-07-01"), status="withdrawn", **KIN)
        new.third_parties.create(named_date=day("2026-07-31"), status="confirmed", **KIN)
        upgrade()
        assert in_force(api, new) == []

    @pytest.mark.parametrize("which", [0, 1])
    def test_a_copied_third_party_counts_once_and_either_link_withdraws(self, api, account, new, upgrade, which):
        given = {"named_date": day("2026-07-31"), "status": "confirmed", **KIN}
        rows = [each.third_parties.create(**given) for each in (account, new)]
        upgrade()
        assert current(new).count() == 1
        reply(rows[which].link, "no")
        assert in_force(api, new) == []
