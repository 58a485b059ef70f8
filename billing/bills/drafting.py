"""Working out a bill. Nothing here writes.

`price_period` is the one way to price an account's period. Bills, PowerPay's days, the projection and the Usage page
differ only in the readings that they give it.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from accounts.customers.models import ServiceAccount
from accounts.meters.closing import dial_reads
from accounts.periods import READ_WINDOW, Period
from accounts.refusals import Refusal
from accounts.remembering import only_reading, remembered
from accounts.usage.estimation import LARGEST_PATCH, filled, gaps_in, with_history
from accounts.usage.production import as_if_all_sold, produced, sold_gross
from accounts.usage.readings import Readings
from accounts.usage.store import account_readings, readings_of_accounts
from accounts.usage.time_off import noting_time_off, time_off_of_accounts
from billing.bills.metering import MeterLine, meter_lines
from billing.bills.models import Bill
from billing.bills.past import PastBill, past_bills
from billing.bills.periods import last_billed_date as last_billed_date
from billing.bills.periods import periods_due as periods_due
from billing.bills.price_differences import Carried, carried_for
from billing.bills.ratchets import with_past_demands
from billing.enrollment.best_bill import with_best_bill
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import enrollments_of, facts_in, rate_on
from billing.enrollment.required_moves import Move, required_move
from billing.enrollment.seasons import season_use, unbilled_in_season
from billing.ledger.models import Kind
from billing.rating.book import Book
from billing.rating.caveats import interim_remarks
from billing.rating.determinants import is_coarse
from billing.rating.facts import Facts
from billing.rating.notes import rating_notes
from billing.rating.pricing import SHORTEST_FULL_PERIOD_DAYS, Rated, price
from billing.tariffs.library import current_book

# Sheet 2-6: after two estimated bills in a row, the meter has to be read.
ESTIMATED_BILLS_IN_A_ROW = 2
WAIT_FOR_READINGS = timedelta(days=3)
HISTORY = timedelta(days=400)
# February, opened as late and closed as early as dial reads can.
_SHORTEST_WHOLE_DAYS = 28 - 2 * READ_WINDOW.days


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
    meters: list[MeterLine] = field(default_factory=list)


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
    # Its entry's links.
    purpose: str = ""
    agreement_id: int | None = None
    deposit_id: int | None = None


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
    meters: list[MeterLine] = field(default_factory=list)
    # For a correction: what has been charged for the period on top of the bill that it replaces.
    carried: Carried = field(default_factory=Carried)
    # Descriptions and amounts that are on the ledger already, which the bill lists beside its extras.
    already_posted: list[tuple[str, Decimal]] = field(default_factory=list)
    # Whether its period waited for staff to decide on its readings. Set as it is issued.
    was_held: bool = False

    @property
    def is_final(self) -> bool:
        return self.rated.period.end == self.account.move_out_date

    def changes_lines(self, *codes: str) -> bool:
        """Whether a correction's lines with these codes differ in amount from those of the bill that it replaces."""
        assert self.replaces
        before = [line.amount for line in self.replaces.lines if line.code in codes]
        return before != [line.amount for line in self.rated.lines if line.code in codes]


@only_reading()
def gather(periods: Mapping[ServiceAccount, Period], *, with_bills: bool = True) -> list[Case]:
    """The same few queries serve one account or a whole batch."""
    readings = readings_of_accounts(periods)
    enrollments = enrollments_of(periods)
    facts = facts_in(periods)
    past = past_bills(periods, min(period.start for period in periods.values()) - HISTORY) if with_bills else {}
    meters = meter_lines(
        periods, readings, selling_gross=[account for account in periods if facts[account].sells_gross]
    )
    cases = [
        Case(
            account=account,
            period=period,
            readings=readings[account],
            facts=facts[account],
            enrollments=enrollments[account.pk],
            history=[bill for bill in past.get(account.pk, ()) if bill.period.end <= period.start],
            meters=meters[account],
        )
        for account, period in periods.items()
    ]
    _add_earlier_readings(cases)
    return cases


def _add_earlier_readings(cases: Sequence[Case]) -> None:
    """A few cases need more than their own period: days to estimate from, or a season that no bill here covers."""
    wanted = {}
    for case in cases:
        if gaps_in(case.readings.delivered, case.period):
            wanted[case.account] = with_history(case.period)
        elif not _is_billed_throughout(case):
            days = days_to_judge(current_book(), case)
            if days != case.period:
                wanted[case.account] = days
    if not wanted:
        return
    readings = readings_of_accounts(wanted)
    with_gaps = [account for account, days in wanted.items() if gaps_in(readings[account].delivered, days)]
    time_off = time_off_of_accounts(with_gaps)
    for case in cases:
        if case.account in wanted:
            case.readings = replace(readings[case.account], time_off=time_off.get(case.account, ()))


def _is_billed_throughout(case: Case) -> bool:
    """Whether its bills cover all of its service in the last year, as nearly every account's do."""
    if not case.history:
        return case.period.start == case.account.move_in_date
    since = max(case.account.move_in_date, case.period.start - timedelta(days=365))
    return case.history[0].period.start <= since and case.history[-1].period.end == case.period.start


def days_to_judge(book: Book, case: Case) -> Period:
    """The period, and any days before it whose readings bear on its rate's limit."""
    try:
        unbilled = _unbilled_in_season(book, case, own_code(book, case))
    except Refusal:
        # Pricing refuses this account by itself, which must not stop the rest of a batch here.
        return case.period
    return unbilled[0].hull(case.period) if unbilled else case.period


def draft_bill(book: Book, case: Case, *, may_estimate_again: bool = False) -> Draft:
    draft = _draft(book, case, given_code=None)
    estimated_lately = sum(bill.is_estimated for bill in case.history[-ESTIMATED_BILLS_IN_A_ROW:])
    if draft.is_estimated and estimated_lately == ESTIMATED_BILLS_IN_A_ROW and not may_estimate_again:
        raise Refusal(
            "third_estimate", f"{case.period} would be the third estimated bill in a row. Have the meter read first."
        )
    return draft


def redraft_bill(book: Book, case: Case, bill: Bill, code: str | None, facts: Facts, reason: str) -> Draft:
    """With no `code`, the rate is judged afresh."""
    draft = _draft(book, replace(case, facts=facts), code)
    return replace(draft, replaces=bill, correction_reason=reason, carried=carried_for(bill))


@remembered
def price_as_billed(book: Book, bill: Bill, code: str | None = None) -> tuple[Rated, Readings]:
    """From the readings on file, with the bill's own facts and tariff versions, on its own rate or another."""
    readings = account_readings(bill.account, bill.period)
    if gaps_in(readings.delivered, bill.period):
        with_earlier = account_readings(bill.account, with_history(bill.period))
        readings = noting_time_off(bill.account, with_earlier, bill.period)
    case = Case(bill.account, bill.period, readings, bill.facts)
    draft = _draft(book.at_edition(bill.edition), case, code or bill.rate_code)
    return draft.rated, draft.readings


def price_so_far(book: Book, case: Case, period: Period) -> tuple[Rated, Readings]:
    """The bill so far, and the readings that it is for. `case` is for the days so far of the billing period `period`.

    Fixed charges accrue at a thirtieth a day. A move that the tariff already requires of this period is applied.
    """
    days = case.period
    read = case.readings
    readings = read.between(*days.instants)
    # With nothing to estimate from, only the fixed charges accrue for now.
    with suppress(Refusal):
        readings = _with_gaps_filled(read, days)
    if case.facts.sells_gross:
        readings = sold_gross(readings, produced(case.account, days))
    whole = replace(case, period=period)
    rated, _ = price_period(
        book,
        whole,
        readings,
        own_code(book, whole),
        may_move=not is_estimated_so_far(whole, until=days.instants[1]),
        days_so_far=days.days,
    )
    return rated, readings


def price_period(
    book: Book, case: Case, readings: Readings, code: str, *, may_move: bool, days_so_far: int | None = None
) -> tuple[Rated, Move | None]:
    """Price these readings as the account's bill for the period would be, and give any move that they require.

    `readings` are the period's own, with gaps filled and a gross sale applied. `code` is the rate before any move.
    """
    period = case.period
    move = _move_required(book, case, readings, code) if may_move else None
    if move and move.start_date == period.start:
        code = move.to_code
    tariff = book.tariff(code, period.billing_month, case.facts.jurisdiction)
    facts = with_past_demands(case.account, tariff, period, case.facts)
    if _is_short_but_whole(case.account, period):
        facts = facts.but(is_whole_month=True)
    rated = price(tariff, readings, period, facts, days_so_far)
    if days_so_far is None:
        rated = with_best_bill(case.account, rated)
    return rated, move


def own_code(book: Book, case: Case) -> str:
    """The rate that the account is enrolled on as the period starts."""
    return rate_on(book, case.account, case.enrollments, case.account.terms_date(case.period))


def is_estimated_so_far(case: Case, until: int) -> bool:
    """Whether so much is missing before this instant that the period's bill would be an estimated one."""
    opens, closes = case.period.instants
    gaps = gaps_in(case.readings.delivered, case.period, case.readings.time_off)
    missing_seconds = sum(min(end, until) - start for start, end in gaps if start < until)
    return missing_seconds > LARGEST_PATCH * (closes - opens)


def awaits_readings(book: Book, case: Case, today: date) -> bool:
    """The end of the period is missing, and may still come."""
    gaps = gaps_in(case.readings.delivered, case.period, case.readings.time_off)
    if not gaps or gaps[-1][1] != case.period.instants[1]:
        return False
    may_come = today < case.period.end + WAIT_FOR_READINGS or _awaits_a_dial_read(case, today)
    return may_come and not _is_unmetered(book, own_code(book, case), case.period)


def _awaits_a_dial_read(case: Case, today: date) -> bool:
    """A meter reader who opened the period has until the end of the window's last day to close it."""
    if today != case.period.end + READ_WINDOW:
        return False
    reads = dial_reads([case.account], since=case.period.start)[case.account.premises_id]
    return any(read.date == case.period.start for read in reads)


def _draft(book: Book, case: Case, given_code: str | None) -> Draft:
    code = given_code or own_code(book, case)
    readings = Readings()
    is_estimated = False
    if not _is_unmetered(book, code, case.period):
        readings = _with_gaps_filled(case.readings, case.period)
        has_estimates = readings.delivered.estimated.any()
        is_estimated = bool(has_estimates) and is_estimated_so_far(case, until=case.period.instants[1])
    if case.facts.sells_gross:
        readings = as_if_all_sold(case.account, readings, case.period)
    # Nobody loses a rate on the strength of a guess.
    rated, move = price_period(book, case, readings, code, may_move=not (given_code or is_estimated))
    return Draft(
        account=case.account,
        rated=rated,
        readings=readings,
        is_estimated=is_estimated,
        move=move,
        history=case.history,
        meters=case.meters if len(readings.delivered) else [],
        remarks=[*rating_notes(rated), *interim_remarks(rated)],
    )


def _is_short_but_whole(account: ServiceAccount, period: Period) -> bool:
    """Only a first or final period is prorated, though dial reads can make another as short."""
    is_short = _SHORTEST_WHOLE_DAYS <= period.days < SHORTEST_FULL_PERIOD_DAYS
    return is_short and period.start != account.move_in_date and period.end != account.move_out_date


def _is_unmetered(book: Book, code: str, period: Period) -> bool:
    _, rate_code = book.rate(code, period.billing_month)
    return rate_code.unmetered


def _with_gaps_filled(readings: Readings, days: Period) -> Readings:
    """Missing exports are never estimated: the bill is corrected when they arrive."""
    delivered = filled(readings.delivered, days, readings.time_off)
    return Readings(delivered, readings.received.between(*days.instants))


def _unbilled_in_season(book: Book, case: Case, code: str) -> list[Period]:
    month = case.period.billing_month
    rate, _ = book.rate(code, month)
    billed = [bill.period for bill in case.history]
    return unbilled_in_season(case.account, rate, billed, month, end=case.period.start)


def _move_required(book: Book, case: Case, readings: Readings, code: str) -> Move | None:
    rate, _ = book.rate(code, case.period.billing_month)
    if case.period.billing_month.month not in rate.limited_months:
        return None
    billed = [(bill.period, bill.delivered_wh) for bill in case.history]
    earlier = season_use(billed, _unbilled_in_season(book, case, code), case.readings)
    return required_move(
        book,
        case.account,
        code,
        [*earlier.history, (case.period, readings.delivered.total_wh)],
        case.enrollments,
        is_whole=earlier.is_whole,
        has_intervals=not is_coarse(readings.delivered),
    )
