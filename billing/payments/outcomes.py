"""What became of a payment. News comes late, twice and out of order, so each step only ever moves it forward."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message
from accounts.sentences import say, together
from billing import hooks
from billing.fees.charging import charge_fee
from billing.ledger.adjustments import can_cancel, cancellation_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, LedgerEntry, Purpose
from billing.ledger.posting import post, reversal_of
from billing.payments.models import Method, Payment
from billing.payments.payers import holder_id, tell_payer
from billing.payments.strangers_returns import cancel_fee, strangers_payments
from billing.payments.verifying import small_deposit_in_words

Status = Payment.Status
SIMULATED = "This was a simulated payment. No money moved."


@contextmanager
def _latest(payment: Payment, today: date, *, quietly: bool = False) -> Iterator[tuple[Payment, list[Message]]]:
    """Give the payment as it stands, locked, and a list for news that should end with the account's statement."""
    with transaction.atomic():
        account = payment.account.lock()
        latest = Payment.objects.get(pk=payment.pk)
        latest.account = account
        status_before = latest.status
        news: list[Message] = []
        yield latest, news
        if latest.status not in (Status.QUEUED, Status.FAILED):
            latest.is_untried = False
        latest.save()
        if quietly:
            return
        if latest.status != status_before:
            announce_change(latest, today)
        for message in news:
            send_with_statement(account, for_the_holder(latest, message, today), today)
            tell_payer(account, latest.payer_id, message, today)


def for_the_holder(payment: Payment, message: Message, today: date) -> Message:
    if payment.payer_id in (None, holder_id(payment.account, today)):
        return message
    whose = _("This payment is from someone else's card or bank account. We have told them too.")
    return replace(message, paragraphs=[*message.paragraphs, whose])


def announce_change(payment: Payment, today: date) -> None:
    for each in hooks.everyone:
        each.payment_changed(payment, today)
    hooks.reconsider(payment.account, today)


@transaction.atomic
def must_wait(payment: Payment, today: date) -> None:
    """Its first try has not settled it. That is no fault of the customer's, so from now on it counts."""
    account = payment.account.lock()
    if account.payments.filter(pk=payment.pk, status=Status.QUEUED, is_untried=True).update(is_untried=False):
        announce_change(account.payments.get(pk=payment.pk), today)


def awaits_verification(payment: Payment, today: date, *, reference: str, url: str) -> None:
    """No money is on its way until the customer has shown that the bank account is theirs."""
    with _latest(payment, today) as (payment, news):
        if payment.status != Status.STARTED or payment.is_unverified:
            return
        payment.is_unverified = True
        payment.verification_url = url
        payment.reference = reference
        subject = say(_("Verify your bank account to finish paying %(amount)s"), amount=payment.amount)
        news.append(_message(payment, "verify_payment", subject, how_to_verify()))


def how_to_verify() -> list[str]:
    return [
        small_deposit_in_words(),
        _(
            "Until you do, this payment does not count, and it does not stop a shutoff. If you cannot wait, pay by "
            "card, and leave this one unverified so that you do not pay twice."
        ),
    ]


def submitted(payment: Payment, today: date, *, reference: str = "", on: date | None = None) -> None:
    """The customer has done their part and the money is on its way. A bank debit takes days."""
    with _latest(payment, today) as (payment, news):
        payment.reference = payment.reference or reference
        if payment.status in (Status.STARTED, Status.ABANDONED):
            payment.is_unverified = False
            payment.fault = ""  # Any that the page had is over.
            payment.paid_date = on or today
            paragraphs: list[str] = [
                say(
                    _("We have your payment of %(amount)s. It takes up to four business days to clear."),
                    amount=payment.amount,
                ),
                say(
                    _("It counts from %(paid_date)s, and we will send a receipt when it has cleared."),
                    paid_date=payment.paid_date,
                ),
            ]
            news.append(_message(payment, "payment_submitted", _("Your payment is on its way"), paragraphs))
        if payment.status in (Status.STARTED, Status.ABANDONED, Status.QUEUED):
            payment.status = Status.PROCESSING


def succeeded(
    payment: Payment, today: date, *, amount: Decimal | None = None, reference: str = "", on: date | None = None
) -> None:
    """`amount` is what the processor says that it took, and `on` is the day that the customer paid."""
    with _latest(payment, today) as (payment, news):
        if payment.status not in (Status.POSTED, Status.RETURNED):
            payment.reference = reference or payment.reference
            payment.is_unverified = False
            if payment.status in (Status.STARTED, Status.ABANDONED):
                payment.paid_date = on or today
            payment.amount = amount or payment.amount
            _credit(payment, today)
            news.append(_receipt(payment))


def failed(payment: Payment, reason: str, today: date, *, bounced: bool = False, unverified: bool = False) -> None:
    """It never cleared. `bounced` means that a bank sent the debit back unpaid, which costs a fee."""
    with _latest(payment, today) as (payment, news):
        if payment.status not in (Status.POSTED, Status.RETURNED, Status.FAILED):
            if payment.status not in Payment.IN_FLIGHT:
                payment.is_unverified = (payment.is_unverified or unverified) and not bounced
            payment.status = Status.FAILED
            payment.problem = reason[:500]
            record(payment.account, None, f"{payment} of {dollars(payment.amount)} failed", reason)
            subject = say(_("Your payment of %(amount)s did not go through"), amount=payment.amount)
            fee = _charge_for_return(payment, None, today) if bounced else None
            news.append(_unpaid(payment, subject, fee))


def abandoned(payment: Payment, today: date) -> None:
    with _latest(payment, today) as (payment, _news):
        if payment.status == Status.STARTED:
            payment.status = Status.ABANDONED


def returned(
    payment: Payment,
    reason: str,
    today: date,
    *,
    amount: Decimal | None = None,
    by: User | None = None,
    is_current: bool = False,
) -> None:
    """It cleared and was then taken back, in whole or in part: a bounced check or debit, or a chargeback.

    Word of a return can come after word of the reinstatement. It is believed then only from staff, or if `is_current`
    says that the processor has just been asked.
    """
    with _latest(payment, today) as (payment, news):
        is_stale_news = payment.is_reinstated and by is None and not is_current
        if payment.status in (Status.RETURNED, Status.FAILED) or is_stale_news:
            return
        payment.is_reinstated = False
        if payment.status != Status.POSTED:
            _credit(payment, today)  # The return has overtaken the news that it cleared.
        payment.status, payment.problem = Status.RETURNED, reason[:500]
        payment.returned_amount = min(amount or payment.amount, payment.amount)
        _take_back(payment, by, today)
        record(payment.account, by, f"{payment} of {dollars(payment.amount)} was returned", reason)
        subject = say(_("Your payment of %(amount)s was returned"), amount=payment.amount)
        fee = None if payment.method == Method.CARD else _charge_for_return(payment, by, today)
        news.append(_unpaid(payment, subject, fee))


def reinstated(
    payment: Payment, today: date, *, by: User | None = None, reason: str = "", quietly: bool = False
) -> None:
    """Its return was overturned and the money came back. It counts from the day it was first made.

    `quietly` is for a caller that is about to take back another amount of it.
    """
    with _latest(payment, today, quietly=quietly) as (payment, news):
        if payment.status == Status.RETURNED:
            description = f"{payment.how}, reinstated"
            entry = _entry(payment, "/reinstated", Kind.PAYMENT, description, -payment.returned_amount, today)
            entry.against = _own_entries(payment).latest("pk")
            fees = payment.account.ledger.filter(payment=payment, purpose=Purpose.RETURNED_PAYMENT_FEE)
            post([entry, *(cancellation_of(fee, today) for fee in fees if can_cancel(fee))])
            payment.status = Status.POSTED
            payment.problem = ""
            payment.returned_amount = Decimal(0)
            record(payment.account, by, f"{payment} was reinstated", reason)
            subject = say(_("Your payment of %(amount)s stands after all"), amount=payment.amount)
            counts = _("It counts from %(paid_date)s, and we have undone anything that its return caused.")
            news.append(_message(payment, "receipt", subject, [say(counts, paid_date=payment.paid_date)]))
        payment.is_reinstated = True


def _credit(payment: Payment, today: date) -> None:
    payment.status = Status.POSTED
    payment.problem = ""
    post([_entry(payment, "", Kind.PAYMENT, payment.how, -payment.amount, payment.paid_date)])
    record(payment.account, payment.made_by, f"Posted {payment}: {dollars(payment.amount)}, {payment.how}")


def _take_back(payment: Payment, by: User | None, today: date) -> None:
    credit = _own_entries(payment).latest("pk")
    description = f"{payment.how}, returned"
    if payment.returned_amount == -credit.amount:
        entry = reversal_of(credit, description, today, by)
    else:
        entry = _entry(payment, "/returned", Kind.ADJUSTMENT, f"{description} in part", payment.returned_amount, today)
        entry.against = credit
    post([entry])


def _own_entries(payment: Payment) -> QuerySet[LedgerEntry]:
    return payment.account.ledger.filter(payment=payment, purpose=Purpose.PAYMENT)


def _repeat(payment: Payment) -> str:
    """Give an ending that keeps the sources of a second return apart from those of the first."""
    times_reinstated = _own_entries(payment).filter(kind=Kind.PAYMENT, against__isnull=False).count()
    return f"/{times_reinstated + 1}" if times_reinstated else ""


def _entry(payment: Payment, step: str, kind: Kind, description: str, amount: Decimal, on: date) -> LedgerEntry:
    return LedgerEntry(
        account=payment.account,
        kind=kind,
        source=payment.plan + step + (_repeat(payment) if step else ""),
        plan=payment.plan,
        description=description,
        amount=amount,
        entry_date=on,
        purpose=Purpose.PAYMENT,
        payment=payment,
    )


def _charge_for_return(payment: Payment, by: User | None, today: date) -> LedgerEntry | None:
    """Give the fee, if it stands. One that is canceled stays on the ledger, where returns are counted."""
    source = f"returned-fee:{payment.pk}{_repeat(payment)}"
    fee = charge_fee(payment.account, "returned_payment", by, today, source=source, payment=payment)
    if strangers_payments(payment.account).filter(pk=payment.pk).exists():
        cancel_fee(fee, None, today)
        return None
    return fee


def _receipt(payment: Payment) -> Message:
    subject = say(_("We received your payment of %(amount)s"), amount=payment.amount)
    details = _("%(how)s, %(paid_date)s. Receipt number %(number)s.")
    told = say(details, how=payment.how, paid_date=payment.paid_date, number=str(payment.pk))
    return _message(payment, "receipt", subject, [told])


def _unpaid(payment: Payment, subject: str, fee: LedgerEntry | None) -> Message:
    what = _("%(how)s, %(paid_date)s: %(problem)s")
    paragraphs: list[str] = [say(what, how=payment.how, paid_date=payment.paid_date, problem=payment.problem)]
    if fee:
        paragraphs.append(say(_("We added a returned payment fee of %(fee)s."), fee=fee.amount))
    return _message(payment, "payment_failed", subject, paragraphs)


def _message(payment: Payment, kind: str, subject: str, paragraphs: list[str]) -> Message:
    if payment.is_simulated:
        subject = together([subject, _("(simulated)")])
        paragraphs = [*paragraphs, SIMULATED]
    return Message(kind, subject, paragraphs, payment.get_absolute_url())
