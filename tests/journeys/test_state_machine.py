"""Bills, payments, returns, rebills and days passing, in any order."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from django.db import transaction
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from accounts.refusals import Refusal
from billing.agreements.agreeing import accept
from billing.bills.corrections import rebill
from billing.cutoffs.conditions import declare_moratorium
from billing.disputes.disputing import open_dispute
from billing.payments import outcomes
from tests import make
from tests.world import World

HOLIDAYS = {"2026-09-07", "2026-10-12", "2026-11-11", "2026-11-26", "2026-12-25", "2027-01-01", "2027-01-18"}
amounts = st.decimals("1", "200", places=2)
forecasts = st.sampled_from([(60, 85)] * 4 + [(31, 50), (80, 101), None])


def test_the_books_balance_and_nobody_protected_is_cut_off(owner, staff, clock):
    cut_offs_seen = []

    class Utility(RuleBasedStateMachine):
        """It keeps its own tally of money and protections, and asks the portal for neither."""

        def __init__(self):
            super().__init__()
            self.undo = transaction.atomic()
            self.undo._from_testcase = True
            self.undo.__enter__()
            self.world = World(make.account(owner), staff, clock, readings_to="2027-03-01")
            self.account, self.cash, self.clearing, self.cleared = self.world.account, Decimal(0), [], []
            self.moratorium_days, self.disputed = set(), Decimal(0)

        def teardown(self):
            transaction.set_rollback(True)
            self.undo.__exit__(None, None, None)

        @initialize(falls_behind=st.booleans())
        def first_bill(self, falls_behind):
            self.world.skip_to("2026-08-01")
            if falls_behind:
                self.world.skip_to("2026-08-24")

        @rule(steps=st.lists(st.tuples(st.sampled_from([1, 1, 3, 9, 11]), forecasts), min_size=1, max_size=2))
        def days_pass(self, steps):
            for days, self.world.forecast in steps:
                if self.world.today < make.day("2027-02-01"):
                    before = self.world.cut_off_dates
                    self.world.skip_to(self.world.today + timedelta(days))
                    if self.world.cut_off_dates != before:
                        self.it_was_allowed()

        def it_was_allowed(self):
            today, forecast = self.world.today, self.world.forecast
            cut_offs_seen.append(today)
            assert today.weekday() < 5
            assert str(today) not in HOLIDAYS
            assert forecast == (60, 85)
            assert today not in self.moratorium_days
            assert not self.account.agreements.filter(status="active").exists()
            letters = self.account.notices.filter(kind="cut_off_notice", channel="letter", status="sent")
            assert any(10 <= (today - letter.batch.mailed_date).days <= 45 for letter in letters)
            owed = sum(entry.amount for entry in self.account.ledger.all())
            assert owed - sum(payment.amount for payment in self.clearing) > 10
            if self.account.bills.filter(replacement=None, due_date__lt=today).count() == 1:
                assert owed - self.disputed > 10

        @rule(amount=amounts)
        def pay_by_card(self, amount):
            self.cleared.append(self.world.pay(amount))
            self.cash += amount
            assert not self.account.service_orders.filter(action="disconnect", status__in=("waiting", "released"))

        @rule(amount=amounts)
        def start_a_bank_payment(self, amount):
            self.clearing.append(self.world.pay(amount, behaviour=None, method="bank"))
            outcomes.submitted(self.clearing[-1], self.world.today)

        @rule(clears=st.booleans())
        def the_bank_answers_twice(self, clears):
            if self.clearing:
                payment = self.clearing.pop(0)
                for _ in range(2):
                    if clears:
                        outcomes.succeeded(payment, self.world.today)
                    else:
                        outcomes.failed(payment, "No funds", self.world.today, bounced=True)
                self.cleared += [payment] * clears
                self.cash += payment.amount * clears

        @rule(which=st.integers(0, 9))
        def a_payment_is_returned(self, which):
            if self.cleared:
                payment = self.cleared.pop(which % len(self.cleared))
                outcomes.returned(payment, "Returned", self.world.today)
                self.cash -= payment.amount

        @rule(which=st.integers(0, 9))
        def a_bill_is_corrected(self, which):
            bills = list(self.account.bills.standing())
            self.account.tax_exempt = not self.account.tax_exempt
            self.account.save(update_fields=["tax_exempt"])
            with suppress(Refusal):
                rebill(bills[which % len(bills)], bills[0], staff, "Tax", self.world.today)

        @rule(instalments=st.integers(1, 4))
        def make_an_agreement(self, instalments):
            with suppress(Refusal):
                accept(self.account, instalments, None, owner, self.world.today)

        @rule(amount=amounts)
        def dispute_the_first_bill(self, amount):
            with suppress(Refusal):
                bill = self.account.bills.standing().last()
                self.disputed += open_dispute(bill, amount, "Wrong", owner, self.world.today).withheld

        @rule()
        def a_moratorium_is_declared(self):
            today = self.world.today
            declare_moratorium(today, today + timedelta(3), staff, "Storm", today)
            self.moratorium_days |= {today + timedelta(days) for days in range(4)}

        @invariant()
        def the_books_balance(self):
            self.world.check()
            billed = sum(bill.total for bill in self.account.bills.standing())
            extras = ("fee:", "late:", "deposit:")
            charged = sum(entry.amount for entry in self.account.ledger.all() if entry.plan.startswith(extras))
            deferred = sum(agreement.unbilled for agreement in self.account.agreements.all())
            assert self.world.balance + deferred == billed + charged - self.cash

    run_state_machine_as_test(Utility, settings=settings(max_examples=25, stateful_step_count=14))
    assert cut_offs_seen, "No run reached a cut-off, so the protections were never put to the test."
