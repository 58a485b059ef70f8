"""Working out a bill. Nothing here writes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max

from accounts.customers.models import ServiceAccount
from accounts.periods import Period, next_read_date
from accounts.refusals import Refusal
from accounts.usage.estimation import LARGEST_PATCH, filled, gaps_in, missing_share, with_history
from accounts.usage.readings import Readings
from accounts.usage.store import readings_of_accounts
from billing.bills.models import Bill
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import facts_in, rate_on
from billing.enrollment.required_moves import Move, required_move
from billing.ledger.models import Kind
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.rating.pricing import Rated, rate_period

# Sheet 2-6: after two estimated bills in a row, the meter has to be read.
ESTIMATED_BILLS_IN_A_ROW = 2
WAIT_FOR_READINGS = timedelta(days=3)
HISTORY = timedelta(days=400)


class PastBill(NamedTuple):
    period: Period
    delivered_wh: int
    is_estimated: bool
    total: Decimal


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
    facts: Facts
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


def periods_due(accounts: Sequence[ServiceAccount], read_date: date) -> dict[ServiceAccount, Period]:
    """Each account's next unbilled period, if it has ended. It starts where the last bill stopped."""
    ends = Bill.objects.filter(account__in=accounts).order_by().values_list("account").annotate(Max("end_date"))
    billed_to = dict(ends)
    due = {}
    for account in accounts:
        start = billed_to.get(account.pk) or account.billing_start_date or account.move_in_date
        end = min(next_read_date(start, account.read_day), account.service.end)
        if start < end <= read_date:
            due[account] = Period(start, end)
    return due


def gather(periods: Mapping[ServiceAccount, Period]) -> list[Case]:
    """The same few queries serve one account or a whole batch."""
    readings = readings_of_accounts(periods)
    if with_gaps := {
        account: with_history(period)
        for account, period in periods.items()
        if gaps_in(readings[account].delivered, period)
    }:
        readings |= readings_of_accounts(with_gaps)
    enrollments = defaultdict(list)
    for enrollment in RateEnrollment.objects.filter(account__in=periods):
        enrollments[enrollment.account_id].append(enrollment)
    facts = facts_in(periods)
    cases = {
        account.pk: Case(account, period, readings[account], facts[account], enrollments[account.pk])
        for account, period in periods.items()
    }
    since = min(period.start for period in periods.values()) - HISTORY
    past = Bill.objects.standing().filter(account__in=cases, start_date__gte=since).order_by("start_date")
    for pk, start, end, wh, is_estimated, total in past.values_list(
        "account", "start_date", "end_date", "delivered_wh", "is_estimated", "total"
    ):
        if end <= cases[pk].period.start:
            cases[pk].history.append(PastBill(Period(start, end), wh, is_estimated, total))
    return list(cases.values())


def draft_bill(book: Book, case: Case, *, may_estimate_again: bool = False) -> Draft:
    account, period = case.account, case.period
    readings, is_estimated = _billable_readings(case)
    recent = case.history[-ESTIMATED_BILLS_IN_A_ROW:]
    if (
        is_estimated
        and sum(bill.is_estimated for bill in recent) == ESTIMATED_BILLS_IN_A_ROW
        and not may_estimate_again
    ):
        raise Refusal(
            "third_estimate", f"{period} would be the third estimated bill in a row. Have the meter read first."
        )
    code, move = _rate_for(book, case, readings, is_estimated)
    facts = case.facts
    return Draft(
        account,
        rate_period(book, code, readings, period, facts),
        facts,
        readings,
        is_estimated,
        move,
        history=case.history,
    )


def redraft_bill(book: Book, case: Case, bill: Bill, code: str | None, facts: Facts, reason: str) -> Draft:
    """With no `code`, the rate is judged afresh."""
    readings, is_estimated = _billable_readings(case)
    code, move = (code, None) if code else _rate_for(book, case, readings, is_estimated)
    rated = rate_period(book, code, readings, case.period, facts)
    return Draft(case.account, rated, facts, readings, is_estimated, move, replaces=bill, correction_reason=reason)


def awaits_readings(case: Case, today: date) -> bool:
    """The end of the period is missing, and may still come."""
    gaps = gaps_in(case.readings.delivered, case.period)
    return bool(gaps) and gaps[-1][1] == case.period.instants[1] and today < case.period.end + WAIT_FOR_READINGS


def _rate_for(book: Book, case: Case, readings: Readings, is_estimated: bool) -> tuple[str, Move | None]:
    code = rate_on(book, case.account, case.enrollments, case.period.start)
    usage = [*((bill.period, bill.delivered_wh) for bill in case.history), (case.period, readings.delivered.total_wh)]
    # Nobody loses a rate on the strength of a guess.
    move = None if is_estimated else required_move(book, case.account, code, usage)
    return move.to_code if move and move.start_date == case.period.start else code, move


def _billable_readings(case: Case) -> tuple[Readings, bool]:
    delivered, received = case.readings.directions
    missing = missing_share(delivered, case.period)
    own = filled(delivered, case.period) if missing else delivered.between(*case.period.instants)
    return Readings(own, received.between(*case.period.instants)), missing > LARGEST_PATCH
