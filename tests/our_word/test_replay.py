"""Properties of settlement, on entries in memory."""

from datetime import date, timedelta
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from billing.ledger.models import LedgerEntry
from billing.ledger.replay import replay
from billing.ledger.settlement import Settlement

START = date(2026, 1, 1)
DAYS = [START + timedelta(days=count) for count in range(0, 200, 7)]
amounts = st.integers(1, 300).map(Decimal)
bills = st.lists(amounts, min_size=1, max_size=5)
payments = st.lists(st.tuples(st.integers(0, 150), amounts), max_size=6)


class Ledger:
    def __init__(self):
        self.entries = []

    def add(self, kind, amount, day, **more):
        pk = len(self.entries) + 1
        entry = LedgerEntry(pk=pk, account_id=1, kind=kind, amount=amount, entry_date=START + timedelta(day), **more)
        self.entries.append(entry)
        return entry

    def bill(self, amount, day, **more):
        due_date = START + timedelta(day + 21)
        return self.add("bill", amount, day, due_date=due_date, bill_id=len(self.entries) + 1, **more)

    def pay(self, amount, day):
        return self.add("payment", -amount, day, purpose="payment", payment_id=len(self.entries) + 1)

    def reverse(self, entry, day):
        return self.add("reversal", -entry.amount, day, against=entry, bill_id=entry.bill_id, **entry.links)

    def live(self, billed, paid):
        """Post monthly bills and the payments as they happen. Gives the bills' entries."""
        events = [(30 * month, 0, amount) for month, amount in enumerate(billed)]
        events += [(day, 1, amount) for day, amount in paid]
        posted = [(self.pay if is_payment else self.bill)(amount, day) for day, is_payment, amount in sorted(events)]
        return [entry for entry in posted if entry.kind == "bill"]

    def late_on_each_day(self):
        books = replay(self.entries)
        return [books.unpaid_service(due_by=day, at_end_of=day) for day in DAYS]


def by_arithmetic(billed, paid):
    """What has fallen due, less what has been paid."""
    late = []
    for day in DAYS:
        count = (day - START).days
        due = sum(amount for month, amount in enumerate(billed) if 30 * month + 21 <= count)
        late.append(max(due - sum(amount for paid_on, amount in paid if paid_on <= count), 0))
    return late


@given(bills, payments)
def test_a_payment_counts_from_its_own_day_however_late_it_is_posted(billed, paid):
    ledger = Ledger()
    ledger.live(billed, [])
    for day, amount in paid:
        ledger.pay(amount, day)
    assert ledger.late_on_each_day() == by_arithmetic(billed, paid)


@given(bills, payments, st.integers(0, 150), amounts)
def test_a_returned_payment_never_paid_anything(billed, paid, day, amount):
    ledger = Ledger()
    ledger.live(billed, paid)
    ledger.reverse(ledger.pay(amount, day), 160)
    assert ledger.late_on_each_day() == by_arithmetic(billed, paid)


@given(bills, payments, st.data())
def test_a_bill_that_was_too_high_leaves_no_trace(billed, paid, data):
    which = data.draw(st.integers(0, len(billed) - 1))
    wrong = [amount + 500 * (month == which) for month, amount in enumerate(billed)]
    ledger = Ledger()
    old = ledger.live(wrong, paid)[which]
    ledger.reverse(old, 160)
    ledger.bill(billed[which], 160, against=old)
    assert ledger.late_on_each_day() == by_arithmetic(billed, paid)


@given(bills, payments, amounts)
def test_a_bill_that_was_too_low_makes_nothing_late_until_its_increase_is_due(billed, paid, increase):
    ledger = Ledger()
    old = ledger.live(billed, paid)[0]
    ledger.reverse(old, 190)
    ledger.bill(old.amount + increase, 190, against=old)
    assert ledger.late_on_each_day() == by_arithmetic(billed, paid)


@given(bills, payments)
def test_the_released_settlement_class_still_reopens_what_a_returned_payment_paid(billed, paid):
    ledger = Ledger()
    ledger.live(billed, paid)
    ledger.reverse(ledger.pay(Decimal(50), 150), 160)
    settlement = Settlement()
    for entry in ledger.entries:
        settlement.add(entry)
    unpaid = sum(each.amount for each in settlement.remainders.values() if each.amount > 0)
    assert unpaid == max(sum(billed) - sum(amount for _, amount in paid), 0)
