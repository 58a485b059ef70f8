"""The checks that a bill passes before the customer hears of it."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from pydantic import BaseModel

from accounts.customers.models import Customer
from accounts.doubts.models import Doubt
from accounts.figures import dollars, energy
from accounts.periods import Period, add_months
from accounts.refusals import Refusal
from billing.bills.drafting import Case, Draft
from billing.bills.models import BillingException
from billing.rating.book import Book
from billing.rating.lines import total
from billing.rating.pricing import Rated
from billing.rating.schedules import Terms

IMPLAUSIBLE = "implausible_bill"
DOUBTFUL = "doubtful_readings"
# The codes of billing exceptions that wait for a person's judgment.
HELD = (IMPLAUSIBLE, DOUBTFUL)
_MONTHS_COMPARED = 13


class HeldBill(BaseModel, frozen=True):
    """What staff see of a bill that was not issued."""

    start_date: date
    end_date: date
    wh: int
    total: Decimal
    credit_earned: Decimal
    lines: list[tuple[str, Decimal]]
    is_correction: bool

    @classmethod
    def of(cls, draft: Draft) -> "HeldBill":
        rated = draft.rated
        return cls(
            start_date=rated.period.start,
            end_date=rated.period.end,
            wh=rated.used_wh,
            total=rated.total,
            credit_earned=total(rated.credit_earned),
            lines=[(line.description, line.amount) for line in rated.lines],
            is_correction=draft.replaces is not None,
        )

    @property
    def period(self) -> Period:
        return Period(self.start_date, self.end_date)


class Implausible(Refusal):
    def __init__(self, message: str, bill: HeldBill) -> None:
        super().__init__(IMPLAUSIBLE, message)
        self.bill = bill


def check_readings(doubt: Doubt | None) -> None:
    """Estimating around doubtful readings would decide the matter, so the bill waits with them."""
    if doubt:
        raise Refusal(DOUBTFUL, f"It waits for a decision on doubtful readings: {doubt}.")


def check_bill(book: Book, draft: Draft) -> None:
    """Refuse a bill that is too far out to be believed, unless staff have released this very bill."""
    problem = _problem(book, draft, days=draft.rated.period.days)
    if not problem:
        return
    bill = HeldBill.of(draft)
    if not _is_released(draft, bill):
        noun = "corrected bill" if draft.replaces else "bill"
        raise Implausible(f"The {noun} for {bill.period} would be {dollars(bill.total)}. {problem}", bill)


def is_heading_for_a_hold(book: Book, case: Case, so_far: Rated) -> bool:
    """Whether a period's bill would be held if it went on as it has in the days of `case`, which cost `so_far`."""
    draft = Draft(case.account, so_far, case.readings, is_estimated=False, history=case.history)
    return bool(_problem(book, draft, days=case.period.days))


def _problem(book: Book, draft: Draft, days: int) -> str:
    """The draft is for this many days of its period. With fewer than all, the rest are taken to cost the same."""
    rated = draft.rated
    terms = book.terms(rated.period.billing_month)
    charged = rated.total * rated.period.days / days
    return _use_is_too_high(draft, terms, charged, days) or _too_much_for_a_home(draft, terms, charged)


def _is_released(draft: Draft, bill: HeldBill) -> bool:
    still_open = BillingException.objects.filter(account=draft.account, closed_date=None)
    stored = bill.model_dump(mode="json")
    return any(stored in released for released in still_open.values_list("released_bills", flat=True))


def _use_is_too_high(draft: Draft, terms: Terms, charged: Decimal, days_used: int) -> str:
    rated = draft.rated
    if charged <= terms.hold_high_use_over:
        return ""
    since = add_months(rated.period.start, -_MONTHS_COMPARED)
    earlier = [(bill.delivered_wh, bill.period.days) for bill in draft.history if bill.period.end > since]
    if draft.replaces:
        earlier.append((draft.replaces.delivered_wh, draft.replaces.period.days))
    # The latest bill nearly always clears it, so that is tried first.
    limit = terms.hold_use_multiple * days_used
    if not earlier or any(rated.used_wh * days <= limit * wh for wh, days in reversed(earlier)):
        return ""
    highest = round(max(Fraction(wh, days) for wh, days in earlier))
    return (
        f"Its {energy(rated.used_wh // days_used)} a day is over {terms.hold_use_multiple} times "
        f"the account's highest in {_MONTHS_COMPARED} months, which is {energy(highest)}."
    )


def _too_much_for_a_home(draft: Draft, terms: Terms, charged: Decimal) -> str:
    """A wild credit is held too, since it would be paid out."""
    rated = draft.rated
    limit = terms.hold_home_over * rated.facts.living_quarters
    size = _size(charged, total(rated.credit_earned))
    if size <= limit or draft.account.customer.kind != Customer.Kind.RESIDENTIAL:
        return ""
    old = draft.replaces
    # The customer has the old bill already, and a correction that is near it or under it is no surprise.
    if old and size - _size(old.total, old.credit_earned) <= terms.hold_high_use_over:
        return ""
    if charged > limit:
        return f"That is over {dollars(limit)}, for a home."
    return f"It credits a home with {dollars(size)}, which is over {dollars(limit)}."


def _size(charged: Decimal, credit_earned: Decimal) -> Decimal:
    return max(abs(charged), abs(credit_earned))
