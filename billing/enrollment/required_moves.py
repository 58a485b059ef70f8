"""Changes of rate that the tariff requires. The bill run makes them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, notify
from accounts.periods import Month, spell
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import default_rate
from billing.enrollment.size import held_large_through, side_of
from billing.rating.book import Book
from billing.rating.usage_limits import History, breach_in_last
from billing.tariffs.library import current_book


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
    later = list(account.enrollments.filter(start_date__gte=move.start_date))
    if not any(each.start_date == move.start_date for each in later):
        cause, start_date = RateEnrollment.Cause.REQUIRED, move.start_date
        later.append(RateEnrollment(account=account, cause=cause, start_date=start_date, rate_code=""))
    book, enrollment = current_book(), None
    for each in later:
        if code := _code_after(book, each, move):
            before = {"rate_code": each.rate_code, "note": each.note} if each.pk else None
            each.displaced = each.displaced if each.judged_date else before
            each.rate_code, each.note, each.judged_date = code, move.reason, move.judged_date
            each.save()
            enrollment = each if each.start_date == move.start_date else enrollment
    if not (is_news and enrollment):
        return
    record(account, None, f"Moved to rate {enrollment}", move.reason)
    paragraphs = [
        f"Your {move.reason}, so the tariff requires us to move you from {move.from_name} "
        f"to {move.to_name}, starting {spell(move.start_date)}.",
        "This move does not bind you: you can choose any other rate that is open to you.",
    ]
    notify(account, Message("rate_moved", f"Your rate is now {move.to_name}", paragraphs, account.url("rates")), today)


def _code_after(book: Book, enrollment: RateEnrollment, move: Move) -> str | None:
    """A rate that was already to come stands, unless it is on the side that the customer has to leave."""
    if not enrollment.pk or enrollment.start_date == move.judged_date:
        return move.to_code
    month = Month.of(move.start_date)
    (rate, rate_code), (to, _) = book.rate(enrollment.rate_code, month), book.rate(move.to_code, month)
    return rate_code.moves_to if side_of(rate) not in (None, side_of(to)) else None


def undo_moves(caused: Iterable[RateEnrollment]) -> None:
    for each in caused:
        if each.displaced:
            RateEnrollment.objects.filter(pk=each.pk).update(**each.displaced, displaced=None, judged_date=None)
        else:
            RateEnrollment.objects.filter(pk=each.pk).delete()


def announce_undone(enrollment: RateEnrollment, today: date) -> None:
    account = enrollment.account
    record(account, None, f"Undid the move to rate {enrollment}", "The corrected readings do not require it")
    told = [
        f"With your corrected readings, the move of {spell(enrollment.start_date)} was not needed. We have undone it."
    ]
    notify(account, Message("rate_moved", "Your change of rate is undone", told, account.url("rates")), today)
