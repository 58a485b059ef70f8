from decimal import Decimal

from tests import make
from tests.make import operate, text_of

SLUG = "non-standard-meter"


def fit_one(world, programs, admin):
    programs.do(SLUG)
    programs.do(SLUG, "acknowledge")
    request = world.account.meter_opt_outs.get()
    exchange = {"number": "DIALS-1", "register_kwh": 100}
    assert "has not been paid" in text_of(operate(admin, request, "record-the-meter-exchange", **exchange))
    world.pay()
    operate(admin, request, "record-the-meter-exchange", **exchange)
    return request


def test_both_fees_and_a_bill_from_manual_reads(world, programs, admin):
    assert "$212.07 in the first year" in programs[SLUG]["effect"]  # 53.55 + 12 × 13.21
    world.to("2026-08-01")
    fit_one(world, programs, admin)
    meter = make.meter_of(world.account)
    world.skip_to("2026-09-01")
    assert "read 100" in text_of(operate(admin, meter, "enter-a-manual-read", day=world.today, register_kwh=99))
    operate(admin, meter, "enter-a-manual-read", day=world.today, register_kwh=844)
    bill = world.to("2026-09-02").account.bills.first()
    assert (bill.total, bill.is_estimated, world.entries("fee")) == (Decimal("132.90"), False, ["53.55", "13.21"])
    operate(admin, meter, "enter-a-manual-read", day="2026-09-01", register_kwh=600)
    assert world.account.bills.first().delivered_wh == 500_000


def test_the_acknowledgement_is_due_within_sixty_days(world, programs):
    programs.do(SLUG)
    world.skip_to("2026-09-29")
    assert "acknowledge" in [action["action"] for action in programs[SLUG]["actions"]]
    world.skip_to("2026-09-30")
    assert (programs.do(SLUG, "acknowledge"), programs[SLUG]["is_on"]) == ("not_offered", False)


def test_backing_out_before_paying_cancels_the_fee(world, programs):
    for action in ("join", "acknowledge", "leave"):
        programs.do(SLUG, action)
    assert world.balance == 0


def test_two_denials_of_access_end_it(world, programs, admin):
    request = fit_one(world, programs, admin)
    for reason in ("Locked gate", "Dog"):
        operate(admin, request, "access-was-denied", reason=reason)
    assert (programs[SLUG]["status"], world.entries("fee")) == ("Waiting for a digital meter", ["53.55", "63.00"])
    world.to("2026-08-01")
    operate(admin, request, "record-the-meter-exchange", number="AMI-2", register_kwh=0)
    assert (programs[SLUG]["is_on"], make.meter_of(world.account).is_ami) == (False, True)


def test_not_paying_the_monthly_fee_ends_it(world, programs, admin):
    fit_one(world, programs, admin)
    world.skip_to("2026-08-04").skip_to("2026-09-25")
    assert programs[SLUG]["status"] == "Waiting for a digital meter"


def test_the_request_follows_an_exchange_on_the_meters_own_page(world, programs, admin):
    programs.do(SLUG)
    programs.do(SLUG, "acknowledge")
    world.pay()
    operate(admin, make.meter_of(world.account), "exchange-it", number="DIALS-1", register_kwh=100)
    assert programs[SLUG]["status"] == "On"

    world.skip_to("2026-08-10")
    digital = {"number": "AMI-2", "is_ami": "on", "last_kwh": 400}
    dials = make.meter_of(world.account)
    assert "pays for a meter that is read by hand" in text_of(operate(admin, dials, "exchange-it", **digital))
    programs.do(SLUG, "leave")
    operate(admin, dials, "exchange-it", **digital)
    assert (programs[SLUG]["is_on"], dials.register_reads.first().register_kwh) == (False, 400)
