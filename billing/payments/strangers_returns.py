"""A payment that bounces is not held against the holder once its payer has lost access to the account.

It still counts toward needing cleared money, or a debtor could invite, bounce and revoke for ever.
"""

from collections.abc import Iterator
from datetime import date
from functools import partial

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.sentences import say
from accounts.sharing.traces import Trace, TraceKind, finds_traces
from billing import hooks
from billing.ledger.adjustments import can_cancel, cancellation_of
from billing.ledger.models import LedgerEntry, Purpose
from billing.ledger.posting import post
from billing.payments.models import Payment


def strangers_payments(account: ServiceAccount) -> QuerySet[Payment]:
    still_in = account.shares.filter(revoked_date=None, user__isnull=False).values("user")
    lost_logins = account.claims.filter(was_customers=True).values("user")
    paid_online = account.payments.filter(payer__isnull=False)
    return paid_online.exclude(payer=account.owner_id).exclude(payer__in=still_in).exclude(payer__in=lost_logins)


def cancel_fee(fee: LedgerEntry, by: User | None, today: date) -> None:
    post([cancellation_of(fee, today, by)])
    record(fee.account, by, f"Canceled '{fee}', {dollars(fee.amount)}", "Its payer no longer has access")


@finds_traces
def _fees_caused_by(account: ServiceAccount, person: User) -> Iterator[Trace]:
    fees = account.ledger.filter(purpose=Purpose.RETURNED_PAYMENT_FEE, payment__payer=person, amount__gt=0)
    for fee in filter(can_cancel, fees.order_by("pk")):
        text = say(_("The fee of %(fee)s for their returned payment is canceled."), fee=fee.amount)
        yield Trace(TraceKind.FEE, text, undo=partial(_cancel_and_reconsider, fee))


def _cancel_and_reconsider(fee: LedgerEntry, by: User | None, today: date) -> None:
    cancel_fee(fee, by, today)
    hooks.reconsider(fee.account.lock(), today)
