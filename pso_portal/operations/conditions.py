"""What the Terms and Conditions of Service have us do, and by when."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef
from django.utils import timezone

from accounts.usage.accuracy import TOLERANCE_PERCENT, MeterTest
from billing.requests.models import TIME_TO_TEST, Advance, ServiceRequest
from pso_portal.operations.backlogs import MOST_LINKED, Backlog
from pso_portal.operations.figures import Figure, list_url

_WARNING = timedelta(days=5)


def deadlines(now: datetime) -> Iterator[Backlog]:
    tests = {"status__in": ServiceRequest.OPEN, "kind__exact": ServiceRequest.Kind.METER_TEST}
    opened_if_due_today = timezone.localdate(now) - TIME_TO_TEST
    near = tests | {"opened_date__gte": opened_if_due_today, "opened_date__lte": opened_if_due_today + _WARNING}
    missed = tests | {"opened_date__lt": opened_if_due_today}
    yield Backlog("meter_tests_due", f"Meter tests due within {_WARNING.days} days", ServiceRequest, near)
    yield Backlog("meter_tests_missed", "Meter tests past their deadline", ServiceRequest, missed, "opened_date")


def advances() -> Iterator[Backlog]:
    paid = {"accepted_date__isnull": False, "withdrawn_date__isnull": True, "unpaid__exact": 0}
    not_started = paid | {"work_start_date__isnull": True}
    came_back = {"work_start_date__isnull": False, "unpaid__gt": 0}
    yield Backlog("advances_paid", "Paid advances whose work has not started", Advance, not_started)
    yield Backlog("advances_returned", "Advances that went unpaid after work started", Advance, came_back)


def failed_meters(now: datetime) -> Figure:
    """Sheet 2-10 has a meter that fails discarded."""
    standing = MeterTest.objects.filter(withdrawn_date=None)
    was_tested_again = Exists(standing.filter(meter=OuterRef("meter"), pk__gt=OuterRef("pk")))
    latest = standing.filter(~was_tested_again, meter__removed_date=None)
    failed = latest.exclude(error_percent__range=(-TOLERANCE_PERCENT, TOLERANCE_PERCENT))
    ids = list(failed.order_by("pk").values_list("pk", flat=True))
    url = list_url(MeterTest, id__in=ids[:MOST_LINKED]) if ids else None
    return Figure(
        "failed_meters", "Meters that failed a test and are still in place", len(ids), url, needs_attention=bool(ids)
    )
