"""Whom a repricing touches, and by how much: as it was surveyed or, once it is decided, as it was carried out."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

from django.db.models import Count, Q, QuerySet, Sum
from django.db.models.functions import Abs
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from accounts.files import as_csv
from accounts.refusals import Refusal
from billing.rating.lines import ZERO, cents
from billing.repricing.changes import Change
from billing.repricing.models import RepricedCharge, Repricing

MOST_LISTED = 10
_ROWS_AT_A_TIME = 2000
_COLUMNS = {
    "Account": "account__number",
    "Customer": "account__customer__name",
    "Bill": "bill",
    "Rate": "bill__rate_code",
    "For": "description",
    "Charged": "charged",
    "Difference": "difference",
    "Too old to bill": "forgiven",
    "Outcome": "outcome",
}


@dataclass(frozen=True)
class Progress:
    accounts: int
    accounts_done: int


@dataclass(frozen=True)
class Summary:
    accounts: int
    bills: int
    fees: int
    total_up: Decimal
    # Zero or below.
    total_down: Decimal
    forgiven: Decimal
    largest: list[RepricedCharge]
    accounts_failed: int
    first_failures: list[RepricedCharge]


def report_row(repricing: Repricing, change: Change, outcome: str) -> RepricedCharge:
    return RepricedCharge(
        repricing=repricing,
        stage=repricing.stage,
        account=change.account,
        bill=change.bill,
        description=change.description,
        charged=change.charged,
        difference=change.difference,
        forgiven=change.forgiven,
        outcome=outcome,
    )


def _latest_stage(repricing: Repricing) -> str:
    return Repricing.Stage.SETTLING if repricing.is_decided else Repricing.Stage.SURVEYING


def rows_of(repricing: Repricing) -> QuerySet[RepricedCharge]:
    return repricing.charges.filter(stage=_latest_stage(repricing))


def failures_of(repricing: Repricing) -> QuerySet[RepricedCharge]:
    return rows_of(repricing).filter(outcome=RepricedCharge.Outcome.FAILED)


def progress_of(repricing: Repricing) -> Progress:
    sums = repricing.batches.filter(stage=_latest_stage(repricing)).aggregate(
        accounts=Sum("size", default=0),
        accounts_done=Sum("size", filter=Q(finished_at__isnull=False), default=0),
    )
    return Progress(**sums)


def summary_of(repricing: Repricing) -> Summary:
    changes = rows_of(repricing).exclude(outcome=RepricedCharge.Outcome.FAILED)
    sums = changes.aggregate(
        accounts=Count("account", distinct=True),
        bills=Count("bill"),
        fees=Count("pk", filter=Q(bill=None)),
        up=Sum("difference", filter=Q(difference__gt=0), default=ZERO),
        down=Sum("difference", filter=Q(difference__lt=0), default=ZERO),
        too_old=Sum("forgiven", filter=Q(forgiven__gt=0), default=ZERO),
    )
    largest = changes.select_related("account").order_by(Abs("difference").desc(), "pk")
    failures = failures_of(repricing).select_related("account").order_by("account")
    return Summary(
        accounts=sums["accounts"],
        bills=sums["bills"],
        fees=sums["fees"],
        total_up=cents(sums["up"]),
        total_down=cents(sums["down"]),
        forgiven=cents(sums["too_old"]),
        largest=list(largest[:MOST_LISTED]),
        accounts_failed=failures.count(),
        first_failures=list(failures[:MOST_LISTED]),
    )


def csv_response(repricing: Repricing) -> StreamingHttpResponse:
    """It can run to millions of rows, so it is never held whole."""
    if not repricing.has_report:
        raise Refusal("no_report", f"{repricing} has no whole report now: {repricing.get_stage_display().lower()}.")
    disposition = content_disposition_header(as_attachment=True, filename=f"repricing-{repricing.pk}.csv") or ""
    return StreamingHttpResponse(
        _csv_parts(repricing), content_type="text/csv; charset=utf-8", headers={"Content-Disposition": disposition}
    )


def _csv_parts(repricing: Repricing) -> Iterator[str]:
    # Excel takes a file for UTF-8 only if it begins with this mark.
    yield "\ufeff" + as_csv([list(_COLUMNS)])
    rows = rows_of(repricing).order_by("account", "pk").values_list(*_COLUMNS.values()).iterator(_ROWS_AT_A_TIME)
    while True:
        part = as_csv(islice(rows, _ROWS_AT_A_TIME))
        if not part:
            return
        yield part
