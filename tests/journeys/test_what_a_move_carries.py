import pytest

from accounts.customers.models import Meter
from billing.enrollment.switching import set_opening_rate, switch_rate
from billing.service.models import Application
from tests import make
from tests.make import day
from tests.programs.conftest import Programs
from tests.programs.moving import apply_to_move, call_off_start, move

JULY = day("2026-07-10")


@pytest.fixture(autouse=True)
def in_july(clock):
    clock(JULY)


def preview_and_answer(api, account, vacant):
    preview = apply_to_move(api, account, vacant, "2026-08-20", preview=True)
    return " ".join(preview["terms"]), apply_to_move(api, account, vacant, "2026-08-20")["answer"]


def first_rate_billed(vacant, clock):
    clock(make.TODAY)
    new = vacant.accounts.get()
    make.use(new, "2026-08-20", "2026-09-20")
    return make.bill(new, "2026-09-20")[0].rate_code


@pytest.mark.parametrize("booked_on", ["2026-07-20", "2026-08-05"], ids=["yet to start", "in force"])
@pytest.mark.parametrize(("code", "name"), [("028", "Time of Day"), ("029", "Electric Vehicle")])
def test_a_chosen_rate_moves_from_the_first_day(api, account, owner, vacant, clock, code, name, booked_on):
    switch_rate(account, code, owner, JULY, vehicle="A hatchback")
    clock(day(booked_on))
    for text in preview_and_answer(api, account, vacant):
        assert f"Your rate, {name}, moves with you." in text
    assert first_rate_billed(vacant, clock) == code


def test_a_rate_that_the_new_meter_cannot_have_stays_behind_and_says_why(api, account, owner, vacant):
    switch_rate(account, "028", owner, JULY)
    Meter.objects.filter(premises=vacant).update(is_ami=False)
    for text in preview_and_answer(api, account, vacant):
        assert "Your rate, Time of Day, does not move. This rate needs a digital meter" in text
    assert not vacant.accounts.get().enrollments.exists()


def test_a_closed_rate_stays_behind_and_says_why(api, owner, vacant, clock):
    account = make.account(owner, move_in="2008-01-01", billing_start_date=day("2026-07-01"))
    set_opening_rate(account, "020", None, "From the old system", JULY)
    for text in preview_and_answer(api, account, vacant):
        assert "does not move. It is closed to new accounts." in text
    assert first_rate_billed(vacant, clock) == "015"


def test_a_rate_moves_when_staff_grant_the_move_on_its_start_day(api, admin, staff, account, owner, vacant, clock):
    switch_rate(account, "028", owner, JULY)
    answer = apply_to_move(api, account, vacant, "2026-08-20", street="An unknown street")
    assert "moves with you if the new address can have it" in " ".join(answer["terms"])
    clock(day("2026-08-20"))
    admin.force_login(staff)
    make.operate(admin, Application.objects.get(), "grant", meter="V1")
    assert first_rate_billed(vacant, clock) == "028"


def test_a_move_says_once_that_autopay_stays_behind(world, api, vacant):
    world.turn_on_autopay()
    for text in preview_and_answer(api, world.account, vacant):
        assert text.count("Autopay does not move") == 1
        assert "Your rate" not in text


def test_a_move_says_that_powerpay_stays_behind(world, api, vacant):
    Programs(api, world.account).do("powerpay")
    world.pay("40")
    for text in preview_and_answer(api, world.account, vacant):
        assert "PowerPay does not move" in text


def test_calling_off_a_start_keeps_the_mailing_address_that_was_given(api, account, vacant):
    call_off_start(api, move(api, account, vacant, "2026-08-20"), mailing_address="9 Elsewhere Lane, Tulsa, OK")
    assert vacant.accounts.get().mailing_address == "9 Elsewhere Lane, Tulsa, OK"
