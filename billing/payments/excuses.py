"""The extra time that a customer gets when a payment fails on our side."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Q

from accounts.audit.models import record
from accounts.logins.models import User
from billing.ledger.balances import balance_of
from billing.ledger.models import Postponement
from billing.ledger.postponing import postpone
from billing.ledger.statement import Debts, debts_of
from billing.payments.models import Payment
from billing.rating.lines import ZERO

# Anyone can run into our limits by offering far more than they owe. That must buy no time.
_MOST_PAID_AHEAD = Decimal(1000)
# Nor may a few cents, offered again and again, shield a whole debt.
_PART_PAYMENTS_ARE_EXCUSED_EVERY = timedelta(days=30)


def is_far_too_much(payment: Payment) -> bool:
    """One that has already been held up passed this test, whatever the balance has become."""
    if payment.channel != Payment.Channel.ONLINE or payment.faulty_attempts:
        return False
    return Decimal(payment.amount) > max(balance_of(payment.account), ZERO) + _MOST_PAID_AHEAD


def deserves_excuse(payment: Payment, today: date) -> bool:
    if is_far_too_much(payment):
        return False
    if payment.channel == Payment.Channel.AUTOPAY or payment.amount >= _least_asked(payment, today):
        return True
    return not payment.account.payments.filter(excused_to_date__gt=today - _PART_PAYMENTS_ARE_EXCUSED_EVERY).exists()


def _least_asked(payment: Payment, today: date) -> Decimal:
    """The smallest amount that would have done what the statement or a cut-off notice asks."""
    statement = debts_without(payment).statement(today)
    next_part = statement.parts[0].amount if statement.parts else ZERO
    asked = [statement.top_up_needed or statement.past_due or next_part]
    for notice in payment.account.payment_demands.filter(cut_off__isnull=False, cut_off__closed_date=None):
        asked.append(notice.down_payment or notice.amount)
    return min(asked)


def debts_without(payment: Payment) -> Debts:
    debts = debts_of(payment.account)
    if payment.status not in Payment.IN_FLIGHT:
        return debts
    return replace(debts, on_its_way=max(debts.on_its_way - payment.amount, ZERO))


def excuse(payment: Payment, last_day: date, by: User | None, today: date) -> bool:
    """Say whether any due date had to move."""
    payment.excused_to_date = last_day
    payment.save(update_fields=["fault", "excused_to_date"])
    record(payment.account, by, f"Gave until {last_day}, because {payment} failed on our side", payment.fault)
    return put_off_due_dates(payment, last_day, by, today)


def put_off_due_dates(payment: Payment, last_day: date, by: User | None, today: date) -> bool:
    """Move those that this payment would have been in time for."""
    account = payment.account
    is_open = Q(amount__gt=0) | Q(awaits_review=True)
    in_time_for = account.remainders.filter(is_open, due_date__gte=payment.paid_date, due_date__lt=last_day)
    due_dates = list(in_time_for.order_by("due_date").values_list("due_date", flat=True).distinct())
    for due_date in due_dates:
        reason = Postponement.Reason.OUR_FAILURE
        postpone(account, from_date=due_date, to_date=last_day, reason=reason, by=by, today=today)
    return bool(due_dates)
