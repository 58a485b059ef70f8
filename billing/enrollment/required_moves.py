"""Changes of rate that the tariff requires. The bill run makes them."""

from dataclasses import dataclass
from datetime import date

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, notify
from accounts.periods import spell
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import default_rate
from billing.enrollment.size import held_large_through, side_of
from billing.rating.book import Book
from billing.rating.usage_limits import History, breach_in_last

CHOICES = (RateEnrollment.Cause.CHOSEN, RateEnrollment.Cause.AGREED)


@dataclass(frozen=True)
class Move:
    from_name: str
    to_name: str
    to_code: str
    start_date: date
    judged_date: date
    reason: str


def required_move(
    book: Book, account: ServiceAccount, code: str, history: History, enrollments: list[RateEnrollment]
) -> Move | None:
    """`history` ends with the period about to be billed."""
    period = history[-1][0]
    rate, rate_code = book.rate(code, period.billing_month)
    if rate_code.unmetered or not (breach := breach_in_last(rate, history)):
        return None
    held = held_large_through(rate, enrollments) if side_of(rate) == "above" else None
    if held and period.billing_month < held:
        return None
    _, to = book.rate(rate_code.moves_to or default_rate(book, account, period.billing_month), period.billing_month)
    start_date = period.start if breach.immediate else period.end
    return Move(rate_code.name, to.name, to.code, start_date, period.start, breach.reason)


def make_move(account: ServiceAccount, move: Move, today: date, *, is_news: bool = True) -> None:
    existing = account.enrollments.filter(start_date=move.start_date).first()
    if existing and existing.cause in CHOICES and move.start_date > move.judged_date:
        return  # The customer is leaving on that day anyway, for a rate of their own choice.
    enrollment, _ = RateEnrollment.objects.update_or_create(
        account=account,
        start_date=move.start_date,
        defaults={
            "rate_code": move.to_code,
            "cause": RateEnrollment.Cause.REQUIRED,
            "note": move.reason,
            "judged_date": move.judged_date,
        },
    )
    if not is_news:
        return
    record(account, None, f"Moved to rate {enrollment}", move.reason)
    paragraphs = [
        f"Your {move.reason}, so the tariff requires us to move you from {move.from_name} "
        f"to {move.to_name}, starting {spell(move.start_date)}.",
        "This move does not bind you: you can choose any other rate that is open to you.",
    ]
    notify(account, Message("rate_moved", f"Your rate is now {move.to_name}", paragraphs, account.url("rates")), today)


def announce_undone(enrollment: RateEnrollment, today: date) -> None:
    account = enrollment.account
    record(account, None, f"Undid the move to rate {enrollment}", "The corrected readings do not require it")
    told = [
        f"With your corrected readings, the move of {spell(enrollment.start_date)} was not needed. We have undone it."
    ]
    notify(account, Message("rate_moved", "Your change of rate is undone", told, account.url("rates")), today)
