"""What must be true once a fault has passed."""

from collections import Counter
from collections.abc import Sequence

from accounts.customers.models import ServiceAccount
from accounts.notices.models import Notice
from billing.ledger.models import Kind
from billing.payments.models import Payment
from faults.installation import Installation


class Failed(Exception):
    pass


def require(condition: object, problem: str) -> None:
    if not condition:
        raise Failed(problem)


def check_account(site: Installation, account: ServiceAccount) -> None:
    """One bill, and the processor, the payments and the ledger all telling the same story."""
    billed = account.bills.count(), account.ledger.filter(kind=Kind.BILL).count()
    told = account.notices.filter(kind="bill").count()
    require((*billed, told) == (1, 1, 1), f"Account {account} has {(*billed, told)} bills, entries and bill notices.")
    charged = site.processor.charges(account.number)
    paid = Counter(int(payment.amount * 100) for payment in account.payments.filter(status=Payment.Status.POSTED))
    posted = Counter(int(-entry.amount * 100) for entry in account.ledger.filter(kind=Kind.PAYMENT))
    require(
        charged == paid == posted and set(charged.values()) <= {1},
        f"Account {account}, in cents: charged {dict(charged)}, paid {dict(paid)}, on the ledger {dict(posted)}.",
    )
    receipts = account.notices.filter(kind="receipt").count()
    require(receipts == paid.total(), f"Account {account} has {receipts} receipts for {paid.total()} payments.")


def repeated_notices(site: Installation, accounts: Sequence[ServiceAccount]) -> int:
    """By the mail server's count. Every notice must have reached it."""
    repeats = 0
    for notice in Notice.objects.filter(account__in=accounts):
        copies = site.mail.received[notice.address, f"<notice-{notice.pk}@127.0.0.1>"]
        require(copies, f"Notice {notice.pk} is marked {notice.status}, and the mail server never got it.")
        repeats += copies - 1
    return repeats
