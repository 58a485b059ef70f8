"""A program that ended for a debt comes back if the debt proves not to have been owed, and only then."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from billing import hooks
from billing.disputes.disputing import close_dispute, open_dispute
from billing.payments import outcomes
from billing.payments.models import Payment
from billing.service.moving_out import move_out
from programs.gect.models import GreenLapse, GreenPool
from programs.non_standard_meter.models import MeterOptOut
from tests import make
from tests.make import day, operate
from tests.programs.test_non_standard_meter import SLUG, fit_one


def post_a_check(world, paid_date, amount=None):
    check = Payment.objects.create(
        account=world.account,
        amount=Decimal(amount or world.balance),
        channel="lockbox",
        method="check",
        status="processing",
        paid_date=day(paid_date),
    )
    outcomes.succeeded(check, world.today)


def apologies(world):
    return world.account.notices.filter(subject__icontains="we were wrong").count()


def assert_asking_again_changes_nothing(world):
    before = (world.account.audit_entries.count(), world.account.notices.count())
    hooks.reconsider(world.account, world.today)
    assert (world.account.audit_entries.count(), world.account.notices.count()) == before


def upgrade():
    import_module("programs.migrations.0004_link_earlier_moves").record_lapses(apps, None)


class TestGreenEnergy:
    """July's bill goes unpaid. The warning is on 23 August, and on 22 September it is set to end on 1 October."""

    @pytest.fixture
    def warned(self, world, programs):
        GreenPool.objects.create(portfolio="all", size_kwh=1_000_000)
        programs.do("gect", percent=100)
        world.mails_letters = False
        return world.skip_to("2026-08-01").skip_to("2026-08-23").skip_to("2026-09-01")

    def standing(self, world):
        subscription = world.account.green_subscriptions.get()
        return subscription.ending, subscription.rejoin_date

    def test_a_payment_made_in_time_and_posted_late_restores_it(self, warned):
        post_a_check(warned.skip_to("2026-09-22").skip_to("2026-09-24"), "2026-09-21")
        assert (self.standing(warned), apologies(warned)) == (("", None), 1)
        assert warned.account.audit_entries.filter(what__contains="Took back the end").exists()
        assert_asking_again_changes_nothing(warned)

    @pytest.mark.parametrize(("paid_date", "amount"), [("2026-09-22", None), ("2026-09-21", "100")])
    def test_a_payment_that_was_late_or_short_does_not(self, warned, paid_date, amount):
        post_a_check(warned.skip_to("2026-09-22").skip_to("2026-09-24"), paid_date, amount)
        assert (self.standing(warned), apologies(warned)) == (("delinquent", day("2027-10-01")), 0)

    def test_an_upheld_dispute_restores_it(self, warned, staff):
        july = warned.skip_to("2026-09-22").skip_to("2026-09-23").account.bills.last()
        dispute = open_dispute(july, july.total, "Not my meter", warned.account.owner, warned.today)
        assert self.standing(warned)[0] == "delinquent"
        close_dispute(dispute, "upheld", "It was not", staff, warned.today, credit=july.total)
        assert self.standing(warned) == ("", None)

    def test_the_customers_own_cancellation_still_stands(self, warned, programs):
        programs.do("gect", "leave", when="now")
        post_a_check(warned.skip_to("2026-09-22"), "2026-09-21")
        assert self.standing(warned) == ("cancelled", day("2027-10-01"))

    def test_an_account_that_has_closed_since_loses_only_the_wait(self, warned, staff):
        move_out(warned.skip_to("2026-09-22").account, day("2026-10-05"), staff, warned.today)
        post_a_check(warned.skip_to("2026-10-06"), "2026-09-21")
        assert self.standing(warned) == ("closed", None)

    def test_a_month_billed_without_it_stays_free_even_when_corrected(self, warned):
        post_a_check(warned.skip_to("2026-09-22").skip_to("2026-11-02"), "2026-09-21")
        make.use(warned.account, "2026-10-01", "2026-11-01", 1100)
        november, october = warned.skip_to("2026-12-01").account.bills.standing()[:2]
        assert (october.delivered_wh, make.amounts(october).get("gect")) == (744 * 1100, None)
        assert make.amounts(november)["gect"] == "1.66"  # 720 × 0.0023

    def test_an_end_from_before_its_grounds_were_kept_is_restored_too(self, warned):
        warned.skip_to("2026-09-22")
        GreenLapse.objects.all().delete()
        upgrade()
        post_a_check(warned, "2026-09-21")
        assert self.standing(warned) == ("", None)


class TestNonStandardMeter:
    """The first monthly fee is due on 25 August, so it ends the service on 25 September."""

    @pytest.fixture
    def behind(self, world, programs, admin):
        fit_one(world, programs, admin)
        world.mails_letters = False
        return world.skip_to("2026-08-04").skip_to("2026-09-23")

    def test_it_is_kept_while_a_payment_clears_and_ends_if_that_fails(self, behind, programs):
        payment = behind.pay(behaviour=None, method="bank")
        outcomes.submitted(payment, behind.today)
        behind.skip_to("2026-09-25")
        assert programs[SLUG]["status"] == "On"
        outcomes.failed(payment, "No funds", behind.today)
        behind.skip_to("2026-09-26")
        assert programs[SLUG]["status"] == "Waiting for a digital meter"

    @pytest.mark.parametrize(
        ("paid_date", "status"), [("2026-09-24", "On"), ("2026-09-25", "Waiting for a digital meter")]
    )
    def test_only_a_payment_made_in_time_restores_it(self, behind, programs, paid_date, status):
        post_a_check(behind.skip_to("2026-09-25").skip_to("2026-09-28"), paid_date)
        assert (programs[SLUG]["status"], apologies(behind)) == (status, int(status == "On"))
        assert_asking_again_changes_nothing(behind)

    def test_a_meter_that_was_taken_out_is_put_back_for_nothing(self, behind, programs, admin):
        ended = behind.skip_to("2026-09-25").account.meter_opt_outs.get()
        operate(admin, ended, "record-the-meter-exchange", number="AMI-2", register_kwh=0)
        post_a_check(behind.skip_to("2026-09-28"), "2026-09-24")
        operate(admin, behind.account.meter_opt_outs.first(), "record-the-meter-exchange", number="D2", register_kwh=0)
        assert (programs[SLUG]["status"], behind.entries("fee").count("53.55")) == ("On", 1)

    def test_an_end_that_the_customer_asked_for_is_not_taken_back(self, behind, programs):
        programs.do(SLUG, "leave")
        post_a_check(behind, "2026-08-20")
        assert programs[SLUG]["status"] == "Waiting for a digital meter"

    def test_an_end_from_before_its_grounds_were_kept_is_restored_too(self, behind, programs):
        behind.skip_to("2026-09-25")
        MeterOptOut.objects.update(unpaid_due_date=None)
        upgrade()
        post_a_check(behind, "2026-09-24")
        assert programs[SLUG]["status"] == "On"
