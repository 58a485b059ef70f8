"""What became of a payment. News comes late, twice and out of order, so each step only ever moves it forward."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts.audit.models import record
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import spell
from billing import hooks
from billing.fees.charging import charge_fee
from billing.ledger.balances import balance_of
from billing.ledger.models import Kind, LedgerEntry
from billing.ledger.posting import post, post_one, reversal_of
from billing.payments.models import Method, Payment

Status = Payment.Status
SIMULATED = "This was a simulated payment. No money moved."


@contextmanager
def _latest(payment: Payment, today: date) -> Iterator[Payment]:
    with transaction.atomic():
        account = payment.account.lock()
        latest = Payment.objects.get(pk=payment.pk)
        latest.account, before = account, latest.status
        yield latest
        latest.save()
        if latest.status != before:
            announce_change(latest, today)


def announce_change(payment: Payment, today: date) -> None:
    for each in hooks.everyone:
        each.payment_changed(payment, today)
    hooks.reconsider(payment.account, today)


def submitted(payment: Payment, today: date, *, reference: str = "", on: date | None = None) -> None:
    """The customer has done their part and the money is on its way. A bank debit takes days."""
    with _latest(payment, today) as payment:
        payment.reference = payment.reference or reference
        if payment.status in (Status.STARTED, Status.ABANDONED):
            payment.paid_date = on or today
            paragraphs = [
                f"We have your payment of {dollars(payment.amount)}. It takes up to four business days to clear.",
                f"It counts from {spell(payment.paid_date)}, and we will send a receipt when it has cleared.",
            ]
            _tell(payment, "payment_submitted", "Your payment is on its way", paragraphs, today)
        if payment.status in (Status.STARTED, Status.ABANDONED, Status.QUEUED):
            payment.status = Status.PROCESSING


def succeeded(
    payment: Payment, today: date, *, amount: Decimal | None = None, reference: str = "", on: date | None = None
) -> None:
    """`amount` is what the processor says that it took, and `on` is the day that the customer paid."""
    with _latest(payment, today) as payment:
        payment.reference = reference or payment.reference
        if payment.status not in (Status.POSTED, Status.RETURNED):
            if payment.status in (Status.STARTED, Status.ABANDONED):
                payment.paid_date = on or today
            payment.amount = amount or payment.amount
            _credit(payment, today)
            _send_receipt(payment, today)


def failed(payment: Payment, reason: str, today: date, *, bounced: bool = False) -> None:
    """It never cleared. `bounced` means that a bank sent the debit back unpaid, which costs a fee."""
    with _latest(payment, today) as payment:
        if payment.status not in (Status.POSTED, Status.RETURNED, Status.FAILED):
            payment.status, payment.problem = Status.FAILED, reason[:500]
            record(payment.account, None, f"{payment} of {dollars(payment.amount)} failed", reason)
            _tell_unpaid(payment, "did not go through", today, bounced, None)


def abandoned(payment: Payment, today: date) -> None:
    with _latest(payment, today) as payment:
        if payment.status == Status.STARTED:
            payment.status = Status.ABANDONED


def returned(
    payment: Payment, reason: str, today: date, *, amount: Decimal | None = None, by: User | None = None
) -> None:
    """It cleared and was then taken back, in whole or in part: a bounced check or debit, or a chargeback."""
    with _latest(payment, today) as payment:
        if payment.status in (Status.RETURNED, Status.FAILED) or payment.is_reinstated:
            return
        if payment.status != Status.POSTED:
            _credit(payment, today)  # The return has overtaken the news that it cleared.
        payment.status, payment.problem = Status.RETURNED, reason[:500]
        payment.returned_amount = min(amount or payment.amount, payment.amount)
        description = f"{payment.how}, returned"
        if payment.returned_amount == payment.amount:
            post([reversal_of(LedgerEntry.objects.get(source=payment.plan), description, today, by)])
        else:
            _post(payment, today, "/returned", Kind.ADJUSTMENT, f"{description} in part", payment.returned_amount)
        record(payment.account, by, f"{payment} of {dollars(payment.amount)} was returned", reason)
        _tell_unpaid(payment, "was returned", today, payment.method != Method.CARD, by)


def reinstated(payment: Payment, today: date) -> None:
    """A chargeback was decided in our favour, and the money came back."""
    with _latest(payment, today) as payment:
        if payment.status == Status.RETURNED:
            _post(payment, today, "/reinstated", Kind.PAYMENT, f"{payment.how}, reinstated", -payment.returned_amount)
            payment.status, payment.problem, payment.returned_amount = Status.POSTED, "", Decimal(0)
            record(payment.account, None, f"{payment} was reinstated")
        payment.is_reinstated = True


def _credit(payment: Payment, today: date) -> None:
    payment.status, payment.problem = Status.POSTED, ""
    _post(payment, payment.paid_date, "", Kind.PAYMENT, payment.how, -payment.amount)
    record(payment.account, payment.made_by, f"Posted {payment}: {dollars(payment.amount)}, {payment.how}")


def _post(payment: Payment, on: date, step: str, kind: Kind, description: str, amount: Decimal) -> None:
    source = payment.plan + step
    post_one(payment.account, on, kind=kind, source=source, plan=payment.plan, description=description, amount=amount)


def _send_receipt(payment: Payment, today: date) -> None:
    balance = balance_of(payment.account)
    paragraphs = [
        f"{payment.how}, {spell(payment.paid_date)}. Receipt number {payment.pk}.",
        f"You now owe {dollars(balance)}." if balance > 0 else "You owe nothing now.",
    ]
    _tell(payment, "receipt", f"We received your payment of {dollars(payment.amount)}", paragraphs, today)


def _tell_unpaid(payment: Payment, what_happened: str, today: date, bounced: bool, by: User | None) -> None:
    fee = bounced and charge_fee(payment.account, "returned_payment", by, today, source=f"returned-fee:{payment.pk}")
    paragraphs = [
        f"{payment.how}, {spell(payment.paid_date)}: {payment.problem}",
        f"A returned payment fee of {dollars(fee.amount)} goes on your next bill." if fee else "",
        "What it was meant to pay is still owed. Please pay it another way.",
    ]
    subject = f"Your payment of {dollars(payment.amount)} {what_happened}"
    _tell(payment, "payment_failed", subject, paragraphs, today)


def _tell(payment: Payment, kind: str, subject: str, paragraphs: list[str], today: date) -> None:
    if payment.is_simulated:
        subject, paragraphs = f"{subject} (simulated)", [*paragraphs, SIMULATED]
    notify(payment.account, Message(kind, subject, paragraphs, payment.get_absolute_url()), today)
