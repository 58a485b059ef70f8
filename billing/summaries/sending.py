"""The yearly summary of rates (OAC 165:35-19-2) and protections. The notices are the only record of who has had it."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce, ExtractDay, ExtractMonth

from accounts.customers.models import ServiceAccount
from accounts.notices.addresses import paperless_ids
from accounts.notices.compose import addressed, send
from accounts.notices.models import Notice
from accounts.periods import Month
from accounts.refusals import Refusal
from billing import hooks
from billing.chores import Chore, Turn
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import enrollments_of, rate_on
from billing.rating.book import Book
from billing.summaries.wording import KIND, summary
from billing.tariffs.library import current_book
from billing.tariffs.published import PublishedRate

# This is long enough to outlast any downtime. With no limit, an upgrade would write to every customer in one day.
CATCH_UP = timedelta(days=30)
# A summary this recent is the one for this anniversary.
RECENT = timedelta(days=180)


def _month_and_day(day: date) -> int:
    return day.month * 100 + day.day


def _recent_summaries(today: date) -> QuerySet[Notice]:
    return Notice.objects.filter(kind=KIND, notice_date__gt=today - RECENT)


def accounts_due(today: date) -> QuerySet[ServiceAccount]:
    """Open accounts whose anniversary is today or was lately, and that have not had its summary."""
    since = today - CATCH_UP
    from_first_day = Q(anniversary__gte=_month_and_day(since))
    to_last_day = Q(anniversary__lte=_month_and_day(today))
    is_lately = from_first_day & to_last_day if since.year == today.year else from_first_day | to_last_day
    sent = _recent_summaries(today).filter(account=OuterRef("pk")).exclude(status=Notice.Status.FAILED)
    return (
        ServiceAccount.objects.alias(first_date=Coalesce("billing_start_date", "move_in_date"))
        .alias(anniversary=ExtractMonth("first_date") * 100 + ExtractDay("first_date"))
        .filter(is_lately, ~Exists(sent), first_date__lt=since)
        .exclude(move_out_date__lte=today)
        .annotate(account=F("pk"))
    )


def send_summaries(accounts: Sequence[ServiceAccount], today: date) -> None:
    """Send it to those of these accounts that are due, with the same few queries however many they are."""
    ids = [account.pk for account in accounts]
    due_ids = set(accounts_due(today).filter(pk__in=ids).values_list("pk", flat=True))
    due = [account for account in accounts if account.pk in due_ids]
    if not due:
        return
    paperless = paperless_ids(due)
    book = current_book()
    enrollments = enrollments_of(due)
    notices = []
    for account in due:
        own = _own_rate(book, account, enrollments[account.pk], today)
        message = summary(account, own, book, Month.of(today))
        # It never goes by text, which would carry only the subject.
        channel = Notice.Channel.EMAIL if account.pk in paperless else Notice.Channel.LETTER
        notices.append(addressed(account, message, today, channel))
    send(notices)


def _own_rate(
    book: Book, account: ServiceAccount, enrollments: list[RateEnrollment], today: date
) -> PublishedRate | None:
    try:
        return PublishedRate(*book.rate(rate_on(book, account, enrollments, today), Month.of(today)))
    except Refusal:
        return None


@hooks.register
class Summaries(hooks.Hooks):
    def chores(self) -> Iterable[Chore]:
        yield Chore("Yearly summaries", Turn.FOLLOW_UP, accounts_due, send_summaries)
