"""Payments and refunds that a fault of ours holds up. They are tried again, and cost the customer nothing."""

import logging
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import spell
from accounts.refusals import Refusal
from billing import hooks
from billing.ledger.balances import balance_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Postponement
from billing.ledger.postponing import postpone
from billing.ledger.statement import SMALLEST_PAYMENT
from billing.payments import outcomes
from billing.payments.in_flight import in_flight
from billing.payments.models import Payment, Refund, Retried
from billing.payments.processor import OurFault
from billing.payments.refunds import refund_failed

logger = logging.getLogger(__name__)

FIRST_RETRY = timedelta(minutes=5)
LONGEST_RETRY = timedelta(days=1)
# Stripe's limit on debits is weekly. Much later than this, a draft would take the customer by surprise.
TRIED_FOR = timedelta(days=14)
# The time to pay in another way once we have given a payment up, and once the page for paying has failed.
AFTER_GIVING_UP = timedelta(days=10)
AFTER_A_FAILED_PAGE = timedelta(days=2)
# Anyone can run into our limits by offering far more than they owe. That must buy no time.
_MOST_PAID_AHEAD = Decimal(1000)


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
    _back_off(payment, fault, now)
    payment.status = Payment.Status.QUEUED
    payment.reference = ""
    payment.save()
    if _is_far_too_much(payment):
        outcomes.failed(payment, _("Our payment service cannot take that much. Try a smaller amount."), today)
    elif fault.spends_key and now - payment.created_at >= TRIED_FOR:
        give_up(payment, None, today)
    elif payment.faulty_attempts == 1:
        subject = _("Your payment of %(amount)s is delayed on our side") % {"amount": dollars(payment.amount)}
        notify(account, Message("payment_delayed", subject, [why_held_up(payment)], payment.get_absolute_url()), today)


def why_held_up(payment: Payment) -> str:
    told = _(
        "A problem on our side is holding up your payment of %(amount)s. We will keep trying. It still counts from "
        "%(date)s, so there is no fee. Please do not pay it again."
    )
    return told % {"amount": dollars(payment.amount), "date": spell(payment.paid_date)}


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


@transaction.atomic
def take_no_more_than_is_owed(draft: Payment, today: date) -> None:
    """While a draft is held up, the customer may pay in another way, or the bill may be lowered."""
    account = draft.account.lock()
    held = account.payments.filter(pk=draft.pk, status=Payment.Status.QUEUED).first()
    if held is None:
        return
    owed = balance_of(account) - in_flight(account) + held.amount
    if owed < SMALLEST_PAYMENT:
        give_up(held, None, today, _("A problem on our side held it up, and it is no longer needed."))
    elif owed < held.amount:
        record(account, None, f"Lowered {held} from {dollars(held.amount)} to {dollars(owed)}", "Less is owed now")
        held.amount = owed
        held.save()
        # The rest was paid after the day on which this draft would have paid it.
        _put_off_due_dates(held, today, None, today)
        hooks.reconsider(account, today)


@transaction.atomic
def give_up(payment: Payment, by: User | None, today: date, reason: str = "", *, fault: str = "") -> None:
    """It fails, and the customer has time to pay in another way."""
    account = payment.account.lock()
    payment = account.payments.get(pk=payment.pk)
    if payment.status not in (*Payment.IN_FLIGHT, Payment.Status.STARTED):
        return
    payment.fault = fault[:500] or payment.fault
    if not _is_far_too_much(payment):
        _excuse(payment, today + AFTER_GIVING_UP, by, today)
    reason = reason or _("A problem on our side stopped it. Nothing was taken, and there is no fee.")
    outcomes.failed(payment, reason, today)


@transaction.atomic
def stop_trying(payment: Payment, by: User, reason: str, today: date) -> None:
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
    if payment.status != Payment.Status.STARTED or payment.excused_to_date or _is_far_too_much(payment):
        return
    logger.error("%s could not be taken, through a fault of ours: %s", payment, fault)
    payment.fault = fault[:500]
    last_day = today + AFTER_A_FAILED_PAGE
    was_put_off = _excuse(payment, last_day, None, today)
    hooks.reconsider(account, today)
    if was_put_off:
        subject = _("You have until %(date)s to pay") % {"date": spell(last_day)}
        why = _("A problem on our side stopped you from paying online, so we have given you more time.")
        send_with_statement(account, Message("due_date", subject, [why], account.url("pay")), today)


def _excuse(payment: Payment, last_day: date, by: User | None, today: date) -> bool:
    """Say whether any due date had to move."""
    payment.excused_to_date = last_day
    payment.save(update_fields=["fault", "excused_to_date"])
    record(payment.account, by, f"Gave until {last_day}, because {payment} failed on our side", payment.fault)
    return _put_off_due_dates(payment, last_day, by, today)


def _put_off_due_dates(payment: Payment, last_day: date, by: User | None, today: date) -> bool:
    """Move those that this payment would have been in time for."""
    account = payment.account
    is_open = Q(amount__gt=0) | Q(awaits_review=True)
    in_time_for = account.remainders.filter(is_open, due_date__gte=payment.paid_date, due_date__lt=last_day)
    due_dates = list(in_time_for.order_by("due_date").values_list("due_date", flat=True).distinct())
    for due_date in due_dates:
        reason = Postponement.Reason.OUR_FAILURE
        postpone(account, from_date=due_date, to_date=last_day, reason=reason, by=by, today=today)
    return bool(due_dates)


def _is_far_too_much(payment: Payment) -> bool:
    most = max(balance_of(payment.account), Decimal(0)) + _MOST_PAID_AHEAD
    return payment.channel == Payment.Channel.ONLINE and payment.amount > most
