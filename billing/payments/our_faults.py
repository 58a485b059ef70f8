"""Payments and refunds that a fault of ours holds up. They are tried again, and cost the customer nothing."""

import logging
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import DAY, spell
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.ledger.demands import send_with_statement
from billing.ledger.postponing import date_now
from billing.ledger.statement import SMALLEST_PAYMENT
from billing.payments import excuses, outcomes
from billing.payments.models import Payment, Refund, Retried
from billing.payments.payers import tell_payer
from billing.payments.processor import OurFault, get_processor
from billing.payments.refunds import refund_failed

logger = logging.getLogger(__name__)

FIRST_RETRY = timedelta(minutes=5)
LONGEST_RETRY = timedelta(days=1)
# Stripe's limit on debits is weekly. Much later than this, a draft would take the customer by surprise.
TRIED_FOR = timedelta(days=14)
# The time to pay in another way once we have given a payment up, and once the page for paying has failed.
AFTER_GIVING_UP = timedelta(days=10)
AFTER_A_FAILED_PAGE = timedelta(days=2)


def _back_off(row: Retried, fault: OurFault, now: datetime) -> None:
    logger.error("%s is held up by a fault of ours: %s", row, fault.words)
    row.fault = fault.words[:500]
    row.next_attempt_at = now + min(FIRST_RETRY * 2 ** min(row.faulty_attempts, 10), LONGEST_RETRY)
    row.faulty_attempts += 1
    row.spent_keys += fault.spends_key


@transaction.atomic
def hold_payment(tried: Payment, fault: OurFault, now: datetime) -> None:
    """It goes back in the queue, and still counts from its own date. `tried` is the row as it was for that try."""
    account = tried.account.lock()
    today = timezone.localdate(now)
    same = {"pk": tried.pk, "status": tried.status, "faulty_attempts": tried.faulty_attempts}
    payment = account.payments.filter(**same).first()
    if payment is None:
        return
    if excuses.is_far_too_much(payment):
        outcomes.failed(payment, _("Our payment service cannot take that much. Try a smaller amount."), today)
        return
    _back_off(payment, fault, now)
    payment.status = Payment.Status.QUEUED
    payment.reference = ""
    payment.save()
    if fault.spends_key and now - payment.created_at >= TRIED_FOR:
        give_up(payment, None, today)
    elif payment.faulty_attempts == 1:
        subject = say(_("Your payment of %(amount)s is delayed on our side"), amount=payment.amount)
        message = Message("payment_delayed", subject, [why_held_up(payment)], payment.get_absolute_url())
        notify(account, outcomes.for_the_holder(payment, message, today), today)
        tell_payer(account, payment.payer_id, message, today)
        outcomes.must_wait(payment, today)
        hooks.reconsider(account, today)


def note_if_left_overnight(payment: Payment, today: date) -> None:
    """A silent processor or a stopped worker is as much our fault as a refusal."""
    if not payment.fault and today > timezone.localdate(payment.created_at):
        payment.fault = "It could not be sent on its own day."
        Payment.objects.filter(pk=payment.pk, fault="").update(fault=payment.fault)
        outcomes.must_wait(payment, today)


def why_held_up(payment: Payment) -> str:
    told = _(
        "A problem on our side is holding up your payment of %(amount)s. We will keep trying. It still counts from "
        "%(paid_date)s, so there is no fee. Please do not pay it again."
    )
    return say(told, amount=payment.amount, paid_date=payment.paid_date)


@transaction.atomic
def hold_refund(tried: Refund, fault: OurFault, now: datetime) -> None:
    account = tried.account.lock()
    today = timezone.localdate(now)
    same = {"pk": tried.pk, "status": Refund.Status.QUEUED, "faulty_attempts": tried.faulty_attempts}
    refund = account.refunds.filter(**same).first()
    if refund is None:
        return
    _back_off(refund, fault, now)
    refund.save()
    if fault.spends_key and today - refund.refund_date >= TRIED_FOR:
        refund_failed(refund, refund.fault, today)


def still_needed(draft: Payment, today: date) -> Decimal:
    """While a draft waits, the customer may pay in another way or dispute the bill, or the bill may be lowered."""
    due_date = date_now(draft.paid_date, draft.paid_date, draft.account.postponements.all())
    return excuses.debts_without(draft).owed(due_by=due_date, on=today + DAY, with_deposits=True)


@transaction.atomic
def take_no_more_than_is_owed(draft: Payment, today: date) -> None:
    """The caller has made sure that the processor has no charge for it."""
    account = draft.account.lock()
    held = account.payments.filter(pk=draft.pk, status=Payment.Status.QUEUED).first()
    if held is None:
        return
    owed = still_needed(held, today)
    if owed < SMALLEST_PAYMENT:
        excuses.excuse(held, today + AFTER_GIVING_UP, None, today)
        outcomes.failed(held, _("A problem on our side held it up, and it is no longer needed."), today)
    elif owed < held.amount:
        record(account, None, f"Lowered {held} from {dollars(held.amount)} to {dollars(owed)}", "Less is owed now")
        held.amount = owed
        held.save()
        # The rest was paid after the day on which this draft would have paid it.
        excuses.put_off_due_dates(held, today, None, today)
        hooks.reconsider(account, today)


@transaction.atomic
def give_up(payment: Payment, by: User | None, today: date, reason: str = "", *, fault: str = "") -> None:
    """It fails, and the customer has time to pay in another way."""
    account = payment.account.lock()
    payment = account.payments.get(pk=payment.pk)
    if payment.status not in (*Payment.IN_FLIGHT, Payment.Status.STARTED):
        return
    payment.fault = fault[:500] or payment.fault
    told = [reason or _("A problem on our side stopped it. Nothing was taken, and there is no fee.")]
    if excuses.deserves_excuse(payment, today):
        last_day = today + AFTER_GIVING_UP
        excuses.excuse(payment, last_day, by, today)
        time_given = _("Through %(date)s, we will make no shutoff and end no payment agreement.")
        told.append(time_given % {"date": spell(last_day)})
    if account.autopays.filter(status="active").exists():
        told.append(_("Please pay this amount yourself, and do not count on autopay to take it."))
    outcomes.failed(payment, " ".join(told), today)


def fail_for_the_customers_reason(
    payment: Payment, reason: str, today: date, *, tried_date: date, bounced: bool = False
) -> None:
    """If we tried it late, it might have gone through on its own day, or been made good in time."""
    if payment.saved_method_id and tried_date > payment.paid_date and payment.status in Payment.IN_FLIGHT:
        delayed = _("A problem on our side had delayed it, so there is no fee.")
        give_up(payment, None, today, f"{reason} {delayed}")
    else:
        outcomes.failed(payment, reason, today, bounced=bounced)


def stop_trying(payment: Payment, by: User, reason: str, today: date) -> None:
    if payment.is_held_up and get_processor(payment.processor).has_made(payment):
        raise Refusal("under_way", "The last try reached the processor, so it is too late to stop this payment.")
    with transaction.atomic():
        account = payment.account.lock()
        if not account.payments.get(pk=payment.pk).is_held_up:
            raise Refusal("not_held_up", "This payment is no longer held up.")
        record(account, by, f"Stopped trying {payment}", reason)
        give_up(payment, by, today)


@transaction.atomic
def could_not_take(payment: Payment, fault: str, today: date) -> None:
    """The customer came to pay, and the processor's page failed them. They can still try again."""
    account = payment.account.lock()
    payment = account.payments.get(pk=payment.pk)
    if payment.status != Payment.Status.STARTED or payment.excused_to_date:
        return
    logger.error("%s could not be taken, through a fault of ours: %s", payment, fault)
    if not excuses.deserves_excuse(payment, today):
        return
    payment.fault = fault[:500]
    last_day = today + AFTER_A_FAILED_PAGE
    was_put_off = excuses.excuse(payment, last_day, None, today)
    hooks.reconsider(account, today)
    if was_put_off:
        subject = say(_("You have until %(due_date)s to pay"), due_date=last_day)
        why = _("A problem on our side stopped you from paying online, so we have given you more time.")
        send_with_statement(account, Message("due_date", subject, [why], account.url("pay")), today)
