"""A finder who outlasts the wait, and a customer who says "this was not me" only then."""

import pytest
from django.test import Client

from accounts.claims.models import Claim
from accounts.notices.compose import Message, notify
from billing.service.models import Application
from billing.service.moving_out import move_out
from programs.base import PROGRAMS
from programs.medical.models import MedicalNotice
from programs.older_adult.models import SpecialCoding
from tests import make
from tests.make import TODAY, day

LATER = day("2026-12-30")


@pytest.fixture
def home(db):
    return make.account(move_in="2026-12-01", email="on-file@example.com")


@pytest.fixture
def finder(home, somebody, clock):
    person = somebody("finder", home)
    person.call("post", "/claims/", number=home.number, code=home.printed_claim_code)
    clock(LATER)
    return person.sign_in()


def not_me(home, by="contact"):
    Client().post(getattr(Claim.objects.get(), f"{by}_link"), {"answer": "no"})
    home.refresh_from_db()


def letter(home):
    return home.notices.get(kind="claim_answered", channel="letter").body


def give_notice(home):
    MedicalNotice.objects.create(account=home, notice_date=TODAY, last_date=day("2027-01-17"))


def test_the_protections_that_they_ended_come_back(home, finder):
    give_notice(home)
    SpecialCoding.objects.create(account=home, since_date=TODAY)
    home.third_parties.create(name="Aunt", email="aunt@example.com", named_date=TODAY)
    for program in ("medical", "older-adult", "third-party"):
        assert finder.programs.do(program, "leave", email="aunt@example.com") is None
    not_me(home)
    assert str(MedicalNotice.objects.get(is_over=False).last_date) == "2027-01-17"
    assert PROGRAMS["older-adult"].is_on(home, LATER)
    assert "Third-party notification was ended online" in letter(home)


def test_the_home_that_they_moved_it_to_shares_neither_protections_nor_mail(home, finder, vacant, staff, clock):
    theirs = finder.applies(vacant, "2027-01-05", moving_from=home.number, stop_date="2027-01-20")["account"]
    not_me(home)
    assert home.move_out_date is None
    give_notice(home)
    finder.account = finder.user.accounts.get(number=theirs)
    assert not finder.programs["medical"]["is_on"]
    clock(day("2027-01-10"))
    assert move_out(home, day("2027-01-10"), staff, day("2027-01-10")).lock().mailing_address == ""


def test_their_waiting_move_no_longer_stops_this_service(home, finder, vacant, admin, staff):
    finder.applies(vacant, "2027-01-05", street="An Unknown Road", moving_from=home.number, stop_date="2027-01-05")
    not_me(home)
    admin.force_login(staff)
    make.operate(admin, Application.objects.get(), "grant", meter="V1")
    home.refresh_from_db()
    assert (Application.objects.get().status, home.move_out_date) == ("granted", None)


def test_a_stop_that_has_had_its_final_bill_is_told_of(home, finder, clock):
    make.use(home, "2026-12-01", "2026-12-30")
    finder.call("put", "stop/", stop_date="2026-12-31", mailing_address="1 Thief Road")
    clock(day("2027-01-02"))
    make.bill(home, "2027-01-02")
    not_me(home)
    told = home.notices.get(kind="claim_answered", channel="email", address="on-file@example.com").body
    assert "had this service stop on Dec 31, 2026. If you still live there, call us today." in told


def test_a_dispute_by_letter_holds_everything_until_it_is_decided(home, finder, somebody, clock):
    friend = somebody("friend", home)
    finder.lets_in(friend, "manage", sees_medical=True)
    finder.call("put", "stop/", stop_date="2027-01-20")
    not_me(home, by="letter")
    assert home.move_out_date is None
    assert friend.get()["rights"]["role"] == "viewer"
    assert not friend.get()["rights"]["sees_medical"]
    clock(day("2027-02-10"))
    assert finder.sign_in().tries("patch", "profile/", paperless=True) == "claim_disputed"

    # The finder cannot disarm the customer's own link by using the letter's first.
    not_me(home)
    assert home.owner is None


def test_someone_who_opened_the_account_in_anothers_name_gets_none_of_its_mail_once_unlinked(
    vacant, somebody, admin, mailoutbox
):
    ex = somebody("ex", None)
    account = ex.user.accounts.get(number=ex.applies(vacant, "2026-12-22", name="Their Partner")["account"])
    make.operate(admin, account, "unlink-the-login", reason="She never applied")
    account.refresh_from_db()

    mailoutbox.clear()
    notify(account, Message("test", "Something private", []), TODAY)
    assert not ex.mail()
    assert ex.tries("post", "/claims/", number=account.number, code=account.printed_claim_code) == "claim_failed"
