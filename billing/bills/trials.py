"""Trying a bill run. A trial bills each batch for real and then undoes it, so it cannot differ from the run."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Self

from django.db import transaction
from pydantic import BaseModel

from accounts.lookups import Among
from billing.bills.batches import bill_accounts
from billing.bills.drafting import HISTORY
from billing.bills.models import Bill, BillBatch, BillingException, BillRun
from billing.bills.past import PastBill, past_bills
from billing.rating.lines import ZERO

MOST_LISTED = 50
# An outlier is at least twice or at most half of the bill before, and differs from it by this much.
_OUTLIER_FACTOR = 2
_SMALLEST_OUTLYING_CHANGE = Decimal(50)


class Totals(BaseModel):
    bills: int = 0
    wh: int = 0
    total: Decimal = ZERO
    # Of those with a bill before them: what they come to, and what the bills before came to.
    compared_total: Decimal = ZERO
    earlier_wh: int = 0
    earlier_total: Decimal = ZERO
    first_bills: int = 0
    estimated_bills: int = 0

    def add(self, other: "Totals") -> None:
        for name, figure in other:
            setattr(self, name, getattr(self, name) + figure)

    @property
    def change_percent(self) -> Decimal | None:
        if self.earlier_total <= 0:
            return None
        return round((self.compared_total / self.earlier_total - 1) * 100, 1)


class Outlier(BaseModel):
    account_id: int
    account_number: str
    billing_month: str
    wh: int
    total: Decimal
    earlier_wh: int
    earlier_total: Decimal

    @property
    def change(self) -> Decimal:
        return self.total - self.earlier_total


class Held(BaseModel):
    account_id: int
    account_number: str
    code: str
    problem: str


class Findings(BaseModel):
    """The counts are complete. The lists stop at `MOST_LISTED`, and the outliers listed are the largest."""

    by_rate: dict[str, Totals] = {}
    outliers: list[Outlier] = []
    outliers_count: int = 0
    held: list[Held] = []

    @classmethod
    def joined(cls, parts: Iterable["Findings"]) -> Self:
        whole = cls()
        for part in parts:
            for code, totals in part.by_rate.items():
                whole.by_rate.setdefault(code, Totals()).add(totals)
            whole.outliers = _largest([*whole.outliers, *part.outliers])
            whole.outliers_count += part.outliers_count
            whole.held = [*whole.held, *part.held][:MOST_LISTED]
        whole.by_rate = dict(sorted(whole.by_rate.items()))
        return whole

    @property
    def totals(self) -> Totals:
        whole = Totals()
        for totals in self.by_rate.values():
            whole.add(totals)
        return whole


def try_batch(batch: BillBatch, today: date) -> None:
    """Fill in the batch's counts and findings. The caller saves it."""
    with transaction.atomic():
        outcome = bill_accounts(batch.account_ids, batch.run.read_date, today, batch.run)
        findings = _compare(outcome.bills)
        findings.held = _held(batch)
        # This also drops the tasks that would have sent the notices.
        transaction.set_rollback(True)
    batch.billed = len(outcome.bills)
    batch.held = outcome.held
    batch.findings = findings.model_dump(mode="json")


def findings_of(run: BillRun) -> Findings:
    stored = run.batches.exclude(finished_at=None).order_by("pk").values_list("findings", flat=True)
    return Findings.joined(Findings.model_validate(each) for each in stored.iterator())


def _compare(bills: list[Bill]) -> Findings:
    findings = Findings()
    if not bills:
        return findings
    past = past_bills({bill.account for bill in bills}, min(bill.start_date for bill in bills) - HISTORY)
    outliers = []
    for bill in bills:
        before = next((each for each in past[bill.account_id] if each.period.end == bill.start_date), None)
        findings.by_rate.setdefault(bill.rate_code, Totals()).add(_totals(bill, before))
        if before and _is_outlier(bill.total, before.total):
            outliers.append(_outlier(bill, before))
    findings.outliers = _largest(outliers)
    findings.outliers_count = len(outliers)
    return findings


def _totals(bill: Bill, before: PastBill | None) -> Totals:
    totals = Totals(bills=1, wh=bill.delivered_wh, total=bill.total, estimated_bills=int(bill.is_estimated))
    if before:
        totals.compared_total = bill.total
        totals.earlier_wh = before.delivered_wh
        totals.earlier_total = before.total
    else:
        totals.first_bills = 1
    return totals


def _is_outlier(total: Decimal, earlier_total: Decimal) -> bool:
    lower, higher = sorted((total, earlier_total))
    return higher - lower >= _SMALLEST_OUTLYING_CHANGE and higher >= _OUTLIER_FACTOR * lower


def _outlier(bill: Bill, before: PastBill) -> Outlier:
    return Outlier(
        account_id=bill.account_id,
        account_number=bill.account.number,
        billing_month=bill.billing_month,
        wh=bill.delivered_wh,
        total=bill.total,
        earlier_wh=before.delivered_wh,
        earlier_total=before.total,
    )


def _largest(outliers: list[Outlier]) -> list[Outlier]:
    return sorted(outliers, key=lambda each: abs(each.change), reverse=True)[:MOST_LISTED]


def _held(batch: BillBatch) -> list[Held]:
    still_open = BillingException.objects.filter(Among("account", batch.account_ids), closed_date=None)
    return [
        Held(account_id=each.account_id, account_number=each.account.number, code=each.code, problem=each.problem)
        for each in still_open.select_related("account").order_by("account_id")[:MOST_LISTED]
    ]
