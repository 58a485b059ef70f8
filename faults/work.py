"""The kinds of work that a fault interrupts. Each has accounts of its own, and is held with some of them done."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from unittest.mock import patch

from django.db import transaction
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, addressed, send
from accounts.notices.models import Notice
from billing.autopay.drafting import make_drafts
from billing.bills import runs
from billing.bills.models import Bill
from billing.bills.tasks import dispatch
from billing.daily.tasks import run_daily
from billing.payments.models import Payment
from faults import population
from faults.customers import App
from faults.gate import Gate
from faults.installation import POOL_SIZE, Installation
from faults.verdicts import check_account

Wait = Callable[[Callable[[], object], str], None]


class Work(ABC):
    name: str
    size: int
    # The transactions that each server has open at the gate, once the work can go no further.
    held = Counter(worker=POOL_SIZE)

    def __init__(self, site: Installation) -> None:
        self.site, self.accounts = site, population.homes(self.size)
        self.notices = Notice.objects.filter(account__in=self.accounts)
        self.payments = Payment.objects.filter(account__in=self.accounts)
        population.save_bank_accounts(self.accounts, site.processor)

    @abstractmethod
    def start(self, gate: Gate, wait: Wait) -> None: ...

    @abstractmethod
    def done(self) -> int:
        """How many of the accounts it has dealt with."""

    def check(self, account: ServiceAccount) -> None:
        """Raise unless the work was done for it exactly once."""
        check_account(self.site, account)

    def close(self) -> None:  # noqa: B027
        """Stop whatever it runs in this process."""

    def issue_bills(self, wait: Wait) -> None:
        population.issue_bills_due_today(self.accounts)
        wait(self.is_all_mailed, "the bills to be mailed")

    def is_all_mailed(self) -> bool:
        return not self.notices.exclude(status=Notice.Status.SENT).exists()


class BillRun(Work):
    """Held with a batch's bills and ledger entries written."""

    name, size = "bill run", 30

    def start(self, gate: Gate, wait: Wait) -> None:
        gate.hold("INSERT", Notice, self.accounts[12:])
        with patch.object(runs, "ACCOUNTS_IN_A_BATCH", 5):
            only = [account.pk for account in self.accounts]
            dispatch(runs.plan_run(population.period().end, None, timezone.localdate(), only=only))

    def done(self) -> int:
        return Bill.objects.filter(account__in=self.accounts).count()


class Mailing(Work):
    """Held after the mail server has accepted a notice, and before that is on record."""

    name, size = "mailing", 20

    def start(self, gate: Gate, wait: Wait) -> None:
        self.issue_bills(wait)
        gate.hold("UPDATE", Notice, self.accounts[6:])
        message = Message("drill", "Planned work in your street", ["Your power will stay on."])
        for offset in range(0, self.size, 4):
            send([addressed(account, message, timezone.localdate()) for account in self.accounts[offset : offset + 4]])

    def done(self) -> int:
        return self.notices.filter(kind="drill", status=Notice.Status.SENT).count()


class Collecting(Work):
    def done(self) -> int:
        taken = self.payments.filter(status__in=(Payment.Status.PROCESSING, Payment.Status.POSTED))
        return sum(payment.amount == payment.account.bills.get().total for payment in taken)


class Autopay(Collecting):
    """The daily task makes the drafts. Held after the processor has taken one, and before that is on record."""

    name, size = "autopay", 10

    def start(self, gate: Gate, wait: Wait) -> None:
        population.turn_on_autopay(self.accounts)
        gate.hold("UPDATE", Payment, self.accounts[4:])
        self.issue_bills(wait)  # Autopay waits for a bill that has not gone.
        run_daily.delay()


class Drafts(Autopay):
    """Drafts that are queued at once, with their bills' notices, behind whatever holds the worker."""

    size = 20

    def queue(self) -> None:
        population.turn_on_autopay(self.accounts)
        population.issue_bills_due_today(self.accounts)
        for account in self.accounts:
            with transaction.atomic():
                make_drafts(account.lock(), timezone.localdate())


class Payments(Collecting):
    """Customers pay from an app. Some are held in the request, some in the webhook and some in the worker."""

    name, size = "payments", 10
    held = Counter(web=4, worker=POOL_SIZE)

    def __init__(self, site: Installation) -> None:
        super().__init__(site)
        self.apps = [App(site.url, account) for account in self.accounts]
        self.threads, self.paying = ThreadPoolExecutor(self.size), list[Future[None]]()

    def start(self, gate: Gate, wait: Wait) -> None:
        self.issue_bills(wait)
        self._begin("card", "saved")
        wait(lambda: self.done() == 2 and self.is_all_mailed(), "the first two payments")
        gate.hold("INSERT", Payment, self.accounts[2:4])
        gate.hold("INSERT", Notice, self.accounts[4:6])
        gate.hold("UPDATE", Payment, self.accounts[6:])
        self._begin("card", "saved", "card", "card", "saved", "saved", "saved", "saved")

    def done(self) -> int:
        for customer in self.paying:
            if customer.done():
                customer.result()  # Raises whatever went wrong for them.
        return super().done()

    def close(self) -> None:
        for app in self.apps:
            app.closed.set()
        self.threads.shutdown(wait=False)

    def _begin(self, *methods: str) -> None:
        for n, method in enumerate(methods, len(self.paying)):
            amount = str(self.accounts[n].bills.get().total)
            self.paying.append(self.threads.submit(self._pay, self.apps[n], amount, method))

    def _pay(self, app: App, amount: str, method: str) -> None:
        if link := app.pay(amount, method)["checkout_url"]:
            self.site.processor.pay_at_checkout(app.insist("GET", link).headers["Location"])


WORKS: list[type[Work]] = [BillRun, Payments, Autopay, Mailing]
