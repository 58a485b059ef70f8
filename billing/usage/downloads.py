from datetime import date, datetime, timedelta

from django.http import HttpResponse

from accounts.customers.models import ServiceAccount
from accounts.downloads import download
from accounts.periods import DAY, Period
from accounts.refusals import Refusal
from accounts.usage.formats import write_csv, write_green_button
from accounts.usage.store import account_readings, days_with_readings

FORMATS = ("csv", "xml")
LONGEST = timedelta(days=3 * 366)


def usage_download(
    account: ServiceAccount, now: datetime, *, kind: str, first_day: date | None, last_day: date | None
) -> HttpResponse:
    """The readings as the meter gave them, without the estimates that bills fill in."""
    available = days_with_readings(account)
    if available:
        end = min(last_day or available.last_day, available.last_day) + DAY
        days = Period(first_day or max(end, available.start) - LONGEST, end).overlap(available)
    if not available or not days:
        raise Refusal("no_readings", "There are no readings for those days.")
    if days.days > LONGEST.days:
        raise Refusal("too_long", "A download holds up to three years. Ask for fewer days.")
    readings, name = account_readings(account, days), f"usage-{account}-{days.start}-to-{days.last_day}"
    if kind == "csv":
        return download(write_csv(readings), f"{name}.csv", "text/csv; charset=utf-8")
    xml = write_green_button(readings, usage_point=account.number, title=str(account.premises), updated_at=now)
    return download(xml, f"{name}.xml", "application/atom+xml")
