"""Working out a bill. Nothing here writes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery

from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.periods import Period, next_read_date
from accounts.prepared import prepared
from accounts.refusals import Refusal
from accounts.remembering import only_reading, remembered
from accounts.usage.estimation import LARGEST_PATCH, filled, gaps_in, missing_share, with_history
from accounts.usage.production import as_if_all_sold
from accounts.usage.readings import Readings
from accounts.usage.store import account_readings, readings_of_accounts
from billing.bills.models import Bill
from billing.bills.past import PastBill, past_bills
from billing.bills.ratchets import with_past_demands
from billing.enrollment.best_bill import with_best_bill
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import enrollments_of, facts_in, rate_on
from billing.enrollment.required_moves import Move, required_move
from billing.ledger.models import Kind
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.rating.notes import rating_notes
from billing.rating.pricing import Rated, price

# Sheet 2-6: after two estimated bills in a row, the meter has to be read.
ESTIMATED_BILLS_IN_A_ROW = 2
WAIT_FOR_READINGS = timedelta(days=3)
HISTORY = timedelta(days=400)


@dataclass
class Case:
    """One period of one account, with everything on file that bears on its bill."""

    account: ServiceAccount
    period: Period
    readings: Readings
    facts: Facts
    enrollments: list[RateEnrollment] = field(default_factory=list)
    # Oldest first.
    history: list[PastBill] = field(default_factory=list)


class Extra(NamedTuple):
    """Something on a bill that is not a charge for the period's service. It gets a ledger entry of its own."""

    kind: Kind
    # Tells it from the bill's other extras.
    tag: str
    description: str
    amount: Decimal
    plan: str = ""
    # A credit settles the oldest charges, unless it belongs to this bill.
    reduces_this_bill: bool = False


@dataclass
class Draft:
    account: ServiceAccount
    rated: Rated
    readings: Readings
    is_estimated: bool
    move: Move | None = None
    replaces: Bill | None = None
    correction_reason: str = ""
    history: list[PastBill] = field(default_factory=list)
    # Set as it is issued, when the hooks fill in the rest.
    due_date: date = date.max
    extras: list[Extra] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    # Figures that a program keeps with the bill.
    details: dict[str, str] = field(default_factory=dict)

    @property
    def is_final(self) -> bool:
        return self.rated.period.end == self.account.move_out_date


@prepared
def _billed_to(account_ids: tuple[int, ...]) -> QuerySet[ServiceAccount, tuple[int, date | None]]:
    return ServiceAccount.objects.filter(Among("pk", account_ids)).values_list("pk", last_billed_date())


def last_billed_date() -> Subquery:
    """Of the account in the outer query: the end of its latest bill."""
    return Subquery(Bill.objects.filter(account=OuterRef("pk")).order_by("-start_date").values("end_date")[:1])


def periods_due(accounts: Sequence[ServiceAccount], read_date: date) -> dict[ServiceAccount, Period]:
    """Each account's next unbilled period, if it has ended. It starts where the last bill stopped."""
    billed_to = dict(_billed_to(tuple(account.pk for account in accounts)))
    due = {}
    for account in accounts:
        start = billed_to.get(account.pk) or account.billing_start_date or account.move_in_date
        end = min(next_read_date(start, account.read_day), account.service.end)
        if start < end <= read_date:
            due[account] = Period(start, end)
    return due


@only_reading()
def gather(periods: Mapping[ServiceAccount, Period], *, with_bills: bool = True) -> list[Case]:
    """The same few queries serve one account or a whole batch."""
    readings = readings_of_accounts(periods)
    if with_gaps := {
        account: with_history(period)
        for account, period in periods.items()
        if gaps_in(readings[account].delivered, period)
    }:
        readings |= readings_of_accounts(with_gaps)
    enrollments, facts = enrollments_of(periods), facts_in(periods)
    past = past_bills(periods, min(period.start for period in periods.values()) - HISTORY) if with_bills else {}
    return [
        Case(
            account,
            period,
            readings[account],
            facts[account],
            enrollments[account.pk],
            [bill for bill in past.get(account.pk, ()) if bill.period.end <= period.start],
        )
        for account, period in periods.items()
    ]


def draft_bill(book: Book, case: Case, *, may_estimate_again: bool = False) -> Draft:
    draft = _draft(book, case, None, case.facts)
    estimated_lately = sum(bill.is_estimated for bill in case.history[-ESTIMATED_BILLS_IN_A_ROW:])
    if draft.is_estimated and estimated_lately == ESTIMATED_BILLS_IN_A_ROW and not may_estimate_again:
        raise Refusal(
            "third_estimate", f"{case.period} would be the third estimated bill in a row. Have the meter read first."
        )
    return draft


def redraft_bill(book: Book, case: Case, bill: Bill, code: str | None, facts: Facts, reason: str) -> Draft:
    """With no `code`, the rate is judged afresh."""
    return replace(_draft(book, case, code, facts), replaces=bill, correction_reason=reason)


@remembered
def price_as_billed(book: Book, bill: Bill, code: str | None = None) -> tuple[Rated, Readings]:
    """From the readings on file and the bill's own facts, on its own rate or another."""
    account, period, facts = bill.account, bill.period, bill.facts
    if gaps_in((readings := account_readings(account, period)).delivered, period):
        readings = account_readings(account, with_history(period))
    draft = _draft(book, Case(account, period, readings, facts), code or bill.rate_code, facts)
    return draft.rated, draft.readings


def awaits_readings(book: Book, case: Case, today: date) -> bool:
    """The end of the period is missing, and may still come."""
    gaps = gaps_in(case.readings.delivered, case.period)
    is_open = bool(gaps) and gaps[-1][1] == case.period.instants[1] and today < case.period.end + WAIT_FOR_READINGS
    return is_open and not book.rate(_own_code(book, case), case.period.billing_month)[1].unmetered


def _own_code(book: Book, case: Case) -> str:
    return rate_on(book, case.account, case.enrollments, case.period.start)


def _draft(book: Book, case: Case, given_code: str | None, facts: Facts) -> Draft:
    account, period, code, move = case.account, case.period, given_code or _own_code(book, case), None
    is_unmetered = book.rate(code, period.billing_month)[1].unmetered
    readings, is_estimated = (Readings(), False) if is_unmetered else _billable_readings(case)
    if facts.sells_gross:
        readings = as_if_all_sold(account, readings, period)
    # Nobody loses a rate on the strength of a guess.
    if not (given_code or is_estimated):
        usage = [*((bill.period, bill.delivered_wh) for bill in case.history), (period, readings.delivered.total_wh)]
        move = required_move(book, account, code, usage, case.enrollments)
        code = move.to_code if move and move.start_date == period.start else code
    tariff = book.tariff(code, period.billing_month, facts.jurisdiction)
    rated = with_best_bill(account, price(tariff, readings, period, with_past_demands(account, tariff, period, facts)))
    return Draft(account, rated, readings, is_estimated, move, history=case.history, remarks=rating_notes(rated))


def _billable_readings(case: Case) -> tuple[Readings, bool]:
    delivered, received = case.readings.directions
    missing = missing_share(delivered, case.period)
    own = filled(delivered, case.period) if missing else delivered.between(*case.period.instants)
    return Readings(own, received.between(*case.period.instants)), missing > LARGEST_PATCH
