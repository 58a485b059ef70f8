"""One home is billed at a mistyped tax and put right. Its twin, in Tulsa, is billed rightly all along."""

from decimal import Decimal

import pytest

from billing.agreements.agreeing import accept
from billing.bills.wording import sums
from billing.ledger.balances import sum_of
from billing.repricing import operations
from billing.requests.meter_tests.recording import record_test
from billing.service.moving_out import move_out
from billing.tariffs.library import add_version
from billing.tariffs.price_list import edited
from billing.undercharges.spreading import offer_for
from programs.gect.models import GreenPool
from tests import make
from tests.make import day
from tests.our_word import steps
from tests.prices.steps import NEXT_BILL, REBILL, decide, supersede, version_in
from tests.programs.conftest import Programs
from tests.world import World

TOO_HIGH = "9.17"
TOO_LOW = "1.017"


class Twins:
    def __init__(self, percent, remedy, owner, staff, api, clock):
        self.remedy, self.staff, self.api = remedy, staff, api
        add_version(edited(version_in("TULSA").version, {("schedule",): "TYPO", ("home_sales_percent",): percent}))
        accounts = make.account(owner, jurisdiction="TYPO"), make.account(owner)
        self.both = [World(account, staff, clock, readings_to="2026-10-05") for account in accounts]
        self.wronged, self.twin = self.both

    def through(self, *days):
        steps.through(self.wronged, *days)
        self.twin.today = self.wronged.today
        self.twin.account.refresh_from_db()

    def pay(self, amount=None):
        for world in self.both:
            if amount or world.balance > 0:
                world.pay(amount)

    def join(self, program, **given):
        for world in self.both:
            assert Programs(self.api, world.account).do(program, **given) is None

    def supersede(self, percent="4.017"):
        return supersede(self.staff, "TYPO", {"home_sales_percent": percent})

    def put_right(self, percent="4.017"):
        decide(self.supersede(percent), self.remedy, self.staff)

    def cost(self, world):
        """All that it has been charged, whether that is paid, owed or set aside."""
        return sum_of(world.account.ledger.exclude(kind__in=("payment", "refund", "deferral")))

    def assert_alike(self):
        assert self.cost(self.wronged) == self.cost(self.twin)
        for bill in self.wronged.account.bills.filter(is_statement=False):
            *rows, (_, amount_due) = sums(bill)
            assert sum(amount for _, amount in rows) == amount_due
        self.wronged.check()


@pytest.fixture
def twins_with(owner, staff, api, clock):
    return lambda percent, remedy: Twins(percent, remedy, owner, staff, api, clock)


@pytest.fixture(params=[TOO_HIGH, TOO_LOW])
def twins(request, twins_with):
    return twins_with(request.param, NEXT_BILL)


def test_a_move_between_the_decision_and_the_next_bill(twins):
    twins.through("2026-08-01")
    twins.pay()
    twins.put_right()
    for world in twins.both:
        steps.leave_on(world, "2026-08-10")
    twins.through("2026-08-10")
    twins.pay()
    twins.through("2026-09-15")
    twins.assert_alike()
    assert twins.wronged.balance == 0


def test_a_move_out_that_is_dated_back_to_the_last_bill_is_still_told_why(twins):
    twins.through("2026-08-01")
    twins.pay()
    twins.put_right()
    for world in twins.both:
        move_out(world.account, day("2026-08-01"), twins.staff, world.today)
    twins.through("2026-08-02", "2026-08-03")
    twins.assert_alike()
    assert twins.wronged.account.notices.filter(body__contains="wrong percentage").count() == 1
    assert not twins.wronged.account.remainders.filter(amount__gt=0, due_date=None).exists()


def test_closing_while_the_decision_waits(twins):
    twins.through("2026-08-01")
    twins.pay()
    repricing = twins.supersede()
    for world in twins.both:
        steps.leave_on(world, "2026-08-10")
    twins.through("2026-08-10")
    decide(repricing, twins.remedy, twins.staff)
    twins.assert_alike()


def test_a_fast_meter_that_is_found_between_two_supersessions(twins):
    twins.through("2026-08-01")
    twins.pay()
    twins.put_right("6")
    for world in twins.both:
        record_test(make.meter_of(world.account), Decimal(12), twins.staff, world.today)
    twins.put_right()
    twins.through("2026-09-01")
    twins.assert_alike()


def test_a_wild_correction_that_is_held_when_staff_decide(twins):
    twins.through("2026-08-01")
    twins.pay()
    repricing = twins.supersede()
    steps.correct_july(twins.wronged, 30_000)
    decide(repricing, twins.remedy, twins.staff)
    for world in twins.both:
        steps.correct_july(world, 900)
    if operations.can_try_again(repricing):
        operations.try_again(repricing, twins.staff)
    twins.assert_alike()


def test_autopay_takes_the_right_amount(twins):
    for world in twins.both:
        world.turn_on_autopay()
    twins.through("2026-08-01")
    twins.put_right()
    twins.through("2026-08-22", "2026-08-28", "2026-09-01", "2026-09-22", "2026-09-28")
    twins.assert_alike()
    steps.assert_unharmed(twins.wronged)
    assert (twins.wronged.balance, twins.wronged.account.refunds.count()) == (0, 0)


def test_the_average_plan_and_then_a_move(twins):
    twins.join("amp")
    twins.through("2026-08-01")
    twins.pay()
    twins.put_right()
    for world in twins.both:
        steps.correct_july(world, 800)
        steps.leave_on(world, "2026-08-20")
    twins.through("2026-08-20")
    twins.assert_alike()
    assert sum_of(twins.wronged.account.ledger.filter(kind="deferral")) == 0


def test_joining_powerpay_between_the_decision_and_the_next_bill(twins):
    twins.through("2026-08-01")
    twins.pay()
    twins.put_right()
    twins.join("powerpay")
    twins.pay("400")
    twins.through("2026-09-01", "2026-09-05", "2026-10-01")
    twins.assert_alike()


def test_green_energy(twins):
    GreenPool.objects.create(portfolio="all", size_kwh=10**7)
    twins.join("gect", percent=100)
    twins.through("2026-08-01")
    twins.pay()
    twins.through("2026-09-01")
    twins.put_right()
    twins.assert_alike()


@pytest.mark.parametrize("remedy", [NEXT_BILL, REBILL])
def test_late_fees_and_an_agreement_come_down_to_the_twins(twins_with, remedy):
    twins = twins_with(TOO_HIGH, remedy)
    twins.through("2026-08-01", "2026-08-23")
    for world in twins.both:
        accept(world.account, 4, None, world.account.owner, world.today)
    twins.pay("40")
    twins.put_right()
    twins.assert_alike()
    wronged, twin = (world.account.agreements.get() for world in twins.both)
    assert abs(wronged.unbilled - twin.unbilled) <= Decimal("0.01")


@pytest.mark.parametrize("remedy", [NEXT_BILL, REBILL])
def test_an_increase_that_is_taken_back_is_no_undercharge_and_lowers_no_late_fee(twins_with, remedy):
    twins = twins_with("4.017", NEXT_BILL)
    twins.wronged.crew_works = False
    twins.through("2026-08-01", "2026-08-23", "2026-09-01")
    twins.put_right(TOO_HIGH)
    twins.remedy = remedy
    twins.put_right()
    assert offer_for(twins.wronged.account) is None
    twins.assert_alike()
    wronged, twin = (steps.statement(world) for world in twins.both)
    assert wronged.past_due == twin.past_due
