"""Where a billing period ends, when a dial read may close it a little before or after the read day."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, OuterRef

from accounts.customers.models import Meter, ServiceAccount
from accounts.lookups import Among
from accounts.periods import DAY, READ_WINDOW, Month, Period, next_read_date
from accounts.usage.models import RegisterRead


class Closing(NamedTuple):
    period: Period
    # A period that closed early still waits for its read day, since a nearer read may come.
    billable_date: date


def has_had_dials() -> Exists:
    """Of the account in the outer query: whether its premises has ever had a meter that is read by hand."""
    return Exists(Meter.objects.filter(premises=OuterRef("premises"), is_ami=False, is_production=False))


def dial_reads(accounts: Collection[ServiceAccount], since: date) -> defaultdict[int, list[RegisterRead]]:
    """By premises id. One query serves a whole batch, and none is made for an empty one."""
    found = defaultdict(list)
    if accounts:
        there = RegisterRead.objects.filter(Among("meter__premises", {account.premises_id for account in accounts}))
        for read in there.filter(meter__is_ami=False, meter__is_production=False, date__gte=since).select_related(
            "meter"
        ):
            found[read.meter.premises_id].append(read)
    return found


def on_the_read_day(account: ServiceAccount, start: date) -> Closing:
    """The period from `start` of an account that has no dials."""
    end = min(next_read_date(start, account.read_day), account.service.end)
    return Closing(Period(start, end), billable_date=end)


def by_the_dials(account: ServiceAccount, start: date, reads: Sequence[RegisterRead], *, is_first: bool) -> Closing:
    """The period from `start`, closed by the read that is nearest to its read day."""
    read_date = next_read_date(start, account.read_day)
    if read_date - start <= READ_WINDOW and not (is_first and _needs_a_short_period(start, read_date, reads)):
        # That read day has been served by the read on which this period opens.
        read_date = next_read_date(read_date, account.read_day)
    if account.service.end <= read_date:
        return Closing(Period(start, account.service.end), billable_date=account.service.end)

    near = [day for day in _days_near(read_date, reads) if start < day <= account.service.end]
    # The first read of dials that replace an interval meter ends no use, so it closes nothing.
    ending_a_use = {read.date for read in reads if read.date != read.meter.installed_date}
    days = [day for day in near if day in ending_a_use]
    end = min(days, key=lambda day: (abs(day - read_date), day), default=read_date)
    # It keeps the month that it was due to end in. Otherwise one month would be billed twice, and another never.
    period = Period.for_month(start, end, Month.of(read_date - DAY))
    return Closing(period, billable_date=max(end, read_date))


def _needs_a_short_period(start: date, read_date: date, reads: Sequence[RegisterRead]) -> bool:
    """Service that begins just before the read day runs on to the next, if its opening read is the last one near it."""
    return max(_days_near(read_date, reads), default=None) != start


def _days_near(read_date: date, reads: Sequence[RegisterRead]) -> list[date]:
    """Only the meter that is there as the read day comes has a say. An interval meter needs no early or late close."""
    near = (read for read in reads if abs(read.date - read_date) <= READ_WINDOW)
    return [read.date for read in near if read_date - DAY in read.meter.in_place]
