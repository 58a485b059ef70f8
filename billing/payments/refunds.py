"""Giving a credit balance back."""

from datetime import date
from decimal import Decimal
from uuid import UUID

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import spell
from accounts.refusals import Refusal
from accounts.work import enqueue
from billing import hooks
from billing.ledger.balances import all_deferred, balance_of, sum_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind
from billing.ledger.posting import post, post_one, reversal_of
from billing.payments.models import Payment, Refund


def refundable(payment: Payment) -> Decimal:
    if payment.status != Payment.Status.POSTED or not payment.processor:
        return Decimal(0)
    return Decimal(payment.amount - sum_of(payment.refunds.exclude(status=Refund.Status.FAILED)))


@transaction.atomic
def refund(
    account: ServiceAccount, amount: Decimal, by: User | None, reason: str, today: date, payment: Payment | None = None
) -> Refund:
    """Back to an online payment's card or bank account or, with none named, by check."""
    account = account.lock()
    credit = max(-balance_of(account) - max(all_deferred(account), Decimal(0)), Decimal(0))
    if not 0 < amount <= credit:
        raise Refusal(
            "more_than_credit",
            f"A refund comes out of the account's credit, less any debt set aside, which is {dollars(credit)}.",
        )
    if payment and amount > (most := refundable(account.payments.get(pk=payment.pk))):
        raise Refusal("more_than_paid", f"At most {dollars(most)} can go back to that payment.")
    status = Refund.Status.QUEUED if payment else Refund.Status.CHECK_DUE
    made = Refund.objects.create(account=account, amount=amount, payment=payment, status=status, refund_date=today)
    way = _post(made, by)
    if payment:
        from billing.payments.tasks import send_refund  # It reports failures back to this module.

        enqueue(send_refund, made.pk)
    record(account, by, f"Made {made} of {dollars(amount)}", reason)
    where = "It can take ten business days to show." if payment else f"It will go to {account.postal_address}."
    notify(
        account, Message("refund", f"We are refunding {dollars(amount)} {way}", [where], account.url("payments")), today
    )
    return made


@transaction.atomic
def refunded_at_processor(payment: Payment, amount: Decimal, today: date, *, reference: str, token: UUID) -> None:
    """Someone sent money back from the processor's dashboard. Whatever it had paid is due with the next bill."""
    account = payment.account.lock()
    if account.refunds.filter(token=token).exists():
        return
    sent = {"status": Refund.Status.SENT, "reference": reference, "token": token}
    made = Refund.objects.create(account=account, amount=amount, payment=payment, refund_date=today, **sent)
    way = _post(made, None)
    record(account, None, f"Recorded {made} of {dollars(amount)}", f"It was made at the processor, as {reference}")
    for check in account.refunds.filter(status=Refund.Status.CHECK_DUE).order_by("-pk"):
        if _has_gone_uncovered(made):
            _void(check, today)
    # The next sweep asks the processor about these, and stops any that have lost their credit.
    account.refunds.filter(status=Refund.Status.QUEUED).update(next_attempt_at=None)
    hooks.reconsider(account, today)
    subject = f"We are refunding {dollars(amount)} {way}"
    told = _("It comes out of your payment of %(date)s, and can take ten business days to show.")
    message = Message("refund", subject, [told % {"date": spell(payment.paid_date)}], account.url("payments"))
    send_with_statement(account, message, today)


def _post(made: Refund, by: User | None) -> str:
    """Give the way that it goes, in words."""
    way = "by check"
    if made.payment:
        way = f"to your {made.payment.get_method_display().lower()}{' (simulated)' * made.payment.is_simulated}"
    post_one(
        made.account,
        made.refund_date,
        kind=Kind.REFUND,
        source=made.plan,
        plan=made.plan,
        description=f"Refund {way}",
        amount=made.amount,
        refund=made,
        posted_by=by,
    )
    return way


@transaction.atomic
def record_check(made: Refund, number: str, by: User) -> None:
    account = made.account.lock()
    waiting = account.refunds.filter(pk=made.pk, status=Refund.Status.CHECK_DUE)
    if not waiting.update(status=Refund.Status.SENT, reference=number):
        raise Refusal("not_due", "No check is due for this refund.")
    record(account, by, f"Sent check {number} for {made}")


def void_unsent_checks(account: ServiceAccount, today: date) -> None:
    """Stop the checks that the account no longer has the credit for, newest first, and say so."""
    for made in account.refunds.filter(status=Refund.Status.CHECK_DUE).order_by("-pk"):
        if _has_gone_uncovered(made):
            _void(made, today)


def has_lost_its_credit(queued: Refund) -> bool:
    """A payment has come back since it was queued, or the same credit was refunded in the processor's dashboard."""
    return queued.account.remainders.filter(entry__refund__gte=queued.pk, amount__gt=0).exists()


@transaction.atomic
def void_unsent_refund(queued: Refund, today: date) -> None:
    account = queued.account.lock()
    if unsent := account.refunds.filter(pk=queued.pk, status=Refund.Status.QUEUED).first():
        _void(unsent, today)
        hooks.reconsider(account, today)


def _void(unsent: Refund, today: date) -> None:
    account = unsent.account
    _undo(unsent, "Refund cancelled", "The credit behind it was gone before it was sent", today)
    subject = _("We canceled your refund of %(amount)s") % {"amount": dollars(unsent.amount)}
    why = _("Your account no longer has that much credit. Any credit that is left is still yours.")
    send_with_statement(account, Message("refund_failed", subject, [why], account.url("payments")), today)


def _has_gone_uncovered(made: Refund) -> bool:
    return made.account.remainders.filter(entry__refund=made, amount__gt=0).exists()


def _undo(made: Refund, description: str, reason: str, today: date) -> bool:
    unfailed = Refund.objects.filter(pk=made.pk).exclude(status=Refund.Status.FAILED)
    if undone := bool(unfailed.update(status=Refund.Status.FAILED, problem=reason[:500])):
        post([reversal_of(made.account.ledger.get(refund=made, kind=Kind.REFUND), description, today)])
        record(made.account, None, f"{made} failed", reason)
    return undone


@transaction.atomic
def refund_failed(made: Refund, reason: str, today: date) -> None:
    """The money came back to us, so it is the customer's credit again."""
    account = made.account.lock()
    if _undo(made, "Refund that could not be delivered", reason, today):
        hooks.reconsider(account, today)
        told = ["It is back on your account as a credit. Call us to have it sent another way."]
        notify(account, Message("refund_failed", f"Your refund of {dollars(made.amount)} did not arrive", told), today)
