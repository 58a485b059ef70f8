"""Changes of rate that the tariff requires. The bill run makes them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, notify
from accounts.periods import Month, Period, read_date_near
from accounts.sentences import say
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
    book: Book,
    account: ServiceAccount,
    code: str,
    history: History,
    enrollments: list[RateEnrollment],
    *,
    is_whole: bool = True,
    has_intervals: bool = True,
) -> Move | None:
    """`history` ends with the period about to be billed. `is_whole` says that it has all of the season so far."""
    period = history[-1][0]
    month = period.billing_month
    rate, rate_code = book.rate(code, month)
    breach = None if rate_code.unmetered else breach_in_last(rate, history, is_whole=is_whole)
    if breach is None:
        return None
    held = held_large_through(rate, enrollments) if side_of(rate) == "above" else None
    if held and month < held:
        return None
    to_rate, to_code = book.rate(rate_code.moves_to or default_rate(book, account, month), month)
    # A meter that is read by hand shows no demand, so the account could never be billed on such a rate.
    if not has_intervals and to_rate.needs_intervals(to_code):
        return None
    return Move(
        from_name=rate_code.name,
        to_name=to_code.name,
        to_code=to_code.code,
        start_date=period.start if breach.immediate else _next_start(account, period),
        judged_date=period.start,
        reason=breach.reason,
    )


def _next_start(account: ServiceAccount, period: Period) -> date:
    """After a late dial read it is still the read day, so that a move meets any rate that was chosen for that day."""
    read_date = read_date_near(period.end, account.read_day)
    return read_date if read_date and account.terms_date(period) < read_date < period.end else period.end


def make_move(account: ServiceAccount, move: Move, today: date, *, is_news: bool = True) -> None:
    book = current_book()
    later = list(account.enrollments.filter(start_date__gte=move.start_date))
    if not any(each.start_date == move.start_date for each in later):
        later.append(RateEnrollment(account=account, cause=RateEnrollment.Cause.REQUIRED, start_date=move.start_date))
    started = None
    for enrollment in later:
        code = _code_after(book, enrollment, move)
        if code is None:
            continue
        if enrollment.pk and not enrollment.judged_date:
            enrollment.displaced = {"rate_code": enrollment.rate_code, "note": enrollment.note}
        enrollment.rate_code = code
        enrollment.note = move.reason
        enrollment.judged_date = move.judged_date
        enrollment.save()
        if enrollment.start_date == move.start_date:
            started = enrollment
    if is_news and started:
        _announce(book, started, move, today)


def _announce(book: Book, enrollment: RateEnrollment, move: Move, today: date) -> None:
    account = enrollment.account
    # A customer who had chosen a rate for that day gets its counterpart, which may not be the move's own rate.
    _rate, rate_code = book.rate(enrollment.rate_code, Month.of(move.start_date))
    record(account, None, f"Moved to rate {enrollment}", move.reason)
    told = _("Your %(reason)s, so the tariff requires us to move you from %(old)s to %(new)s, starting %(start_date)s.")
    paragraphs = [
        say(told, reason=move.reason, old=move.from_name, new=rate_code.name, start_date=move.start_date),
        "This move does not bind you: you can choose any other rate that is open to you.",
    ]
    subject = f"Your rate is now {rate_code.name}"
    notify(account, Message("rate_moved", subject, paragraphs, account.url("rates")), today)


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
    undone = _("With your corrected readings, the move of %(start_date)s was not needed. We have undone it.")
    told = [say(undone, start_date=enrollment.start_date)]
    notify(account, Message("rate_moved", "Your change of rate is undone", told, account.url("rates")), today)
