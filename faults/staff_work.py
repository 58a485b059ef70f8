"""Work that staff set going: an import, the corrections that one brings, and refunds."""

import io
from decimal import Decimal

from django.core.files.base import ContentFile
from django.utils import timezone

from accounts.audit.models import AuditEntry
from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, Period
from accounts.usage.formats import write_csv
from accounts.usage.importing import import_usage
from accounts.usage.models import UsageDay, UsageImport
from accounts.usage.readings import Readings
from accounts.usage.store import account_readings
from accounts.usage.tasks import request_import
from billing.bills.models import Bill
from billing.ledger.balances import balance_of
from billing.payments.models import Payment, Refund
from billing.payments.paying import SAVED, start_payment
from billing.payments.refunds import refund
from faults import population
from faults.gate import Gate
from faults.verdicts import require
from faults.work import Wait, Work

DONE_BEFORE_THE_FAULT = 2


class Imports(Work):
    """Each file has ten new days. Held with some of its readings written."""

    name, size = "import", 5

    def start(self, gate: Gate, wait: Wait) -> None:
        self.issue_bills(wait)
        self.days = Period(population.period().end, population.period().end + 10 * DAY)
        meters = [account.premises.meters.get() for account in self.accounts]
        gate.hold("INSERT", UsageDay, meters[DONE_BEFORE_THE_FAULT:])
        content = write_csv(Readings(population.steady_use(self.days, 2000)))
        for account, meter in zip(self.accounts, meters, strict=True):
            assert account.owner
            request_import(ContentFile(content, f"{account}.csv"), meter.number, "", account.owner)

    def done(self) -> int:
        imports = UsageImport.objects.filter(meter__premises__accounts__in=self.accounts)
        return imports.filter(status=UsageImport.Status.DONE, file="").count()

    def check(self, account: ServiceAccount) -> None:
        super().check(account)
        stored = account_readings(account, self.days).delivered.total_wh
        sent = population.steady_use(self.days, 2000).total_wh
        times = AuditEntry.objects.filter(what__startswith=f"Imported usage from {account}.csv").count()
        require((stored, times) == (sent, 1), f"Account {account} has {stored} Wh of {sent}, from {times} imports.")


class Corrections(Work):
    """New readings halve each bill. Held with the old bill reversed and the new one written."""

    name, size = "correction", 5

    def start(self, gate: Gate, wait: Wait) -> None:
        self.issue_bills(wait)
        gate.hold("INSERT", self.notices.model, self.accounts[DONE_BEFORE_THE_FAULT:])
        content = write_csv(Readings(population.steady_use(population.period(), 500)))
        for account in self.accounts:
            job = UsageImport.objects.create(name="corrected.csv", meter=account.premises.meters.get())
            import_usage(job, io.BytesIO(content), timezone.now())

    def done(self) -> int:
        return Bill.objects.filter(account__in=self.accounts, replaces__isnull=False).count()

    def check(self, account: ServiceAccount) -> None:
        first, *corrected = account.bills.order_by("pk")
        told = account.notices.filter(kind="corrected_bill").count()
        require(
            (len(corrected), told) == (1, 1), f"Account {account} has {len(corrected)} corrections and {told} notices."
        )
        require(
            corrected[0].delivered_wh * 2 == first.delivered_wh, f"Account {account} was not billed on its new use."
        )
        require(balance_of(account) == corrected[0].total, f"Account {account} does not owe its corrected bill.")


class Refunds(Work):
    """Each has paid too much. Held after the processor has sent a refund, and before that is on record."""

    name, size = "refund", 5
    too_much = Decimal(50)

    def start(self, gate: Gate, wait: Wait) -> None:
        self.issue_bills(wait)
        for account in self.accounts:
            assert account.owner
            amount = balance_of(account) + self.too_much
            start_payment(account, amount, SAVED, account.owner, timezone.now(), pay_ahead=True)
        wait(lambda: not self.payments.filter(status=Payment.Status.QUEUED).exists(), "the payments to be sent")
        self.site.processor.clear_debits()
        wait(lambda: not self.payments.exclude(status=Payment.Status.POSTED).exists(), "the payments to be posted")
        gate.hold("UPDATE", Refund, self.accounts[DONE_BEFORE_THE_FAULT:])
        for account in self.accounts:
            refund(account, self.too_much, None, "A drill", timezone.localdate(), account.payments.get())

    def done(self) -> int:
        return Refund.objects.filter(account__in=self.accounts, status=Refund.Status.SENT).count()

    def check(self, account: ServiceAccount) -> None:
        super().check(account)
        sent = self.site.processor.refunds(account.payments.get().reference)
        found = (sent, account.refunds.count(), balance_of(account))
        require(
            found == ([int(self.too_much * 100)], 1, Decimal(0)),
            f"Account {account}: cents sent, refunds and balance are {found}.",
        )


STAFF_WORKS: list[type[Work]] = [Imports, Corrections, Refunds]
