"""Finding notices and cut-offs that rested on something that has since proved wrong, and undoing what they cost."""

from datetime import date
from decimal import Decimal

from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message
from accounts.notices.models import Notice
from accounts.periods import DAY
from accounts.sentences import say
from billing import hooks
from billing.collections.demands import kept_of, payments_toward
from billing.collections.late_fees import REVISABLE
from billing.cutoffs import dates
from billing.cutoffs.amounts import days_charged_after, demands_of, is_too_little, needs_cleared_money
from billing.cutoffs.models import CutOff
from billing.disputes.models import withheld_at_dawn
from billing.ledger.adjustments import can_cancel, cancellation_of
from billing.ledger.balances import sum_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import PaymentDemand, Purpose
from billing.ledger.posting import post
from billing.ledger.replay import Books, replay_account
from billing.payments.in_flight import CLEARING
from billing.payments.models import Method, Payment
from billing.rating.lines import CENT, ZERO


def undo_wrong_cut_offs(account: ServiceAccount, today: date) -> None:
    recent = list(account.cut_offs.filter(was_in_error=False, notice_date__gte=today - REVISABLE))
    # A prepaid balance moves every day, so its notices are not second-guessed. They are held against nobody.
    doubtful = [case for case in recent if case.disconnected_date or not case.is_prepaid]
    if not doubtful:
        return
    books = replay_account(account.pk)
    for cut_off in doubtful:
        if not _was_justified(cut_off, books, cut_off.disconnected_date or cut_off.notice_date):
            _undo(cut_off, today)


def undo_if_overcharged(cut_off: CutOff, overcharge: Decimal, today: date) -> None:
    """For a prepaid cut-off whose notice named this much too much, which the ledger shows only later."""
    day = cut_off.disconnected_date or today
    if not _was_justified(cut_off, replay_account(cut_off.account_id), day, overcharge):
        _undo(cut_off, today)
        hooks.reconsider(cut_off.account, today)


def undo_if_notice_failed(account: ServiceAccount, failed: Notice, today: date) -> None:
    """Word of a failure can come after the cut-off that rested on the notice."""
    demand = account.payment_demands.filter(Q(notice=failed) | Q(email_copy=failed), cut_off__isnull=False).first()
    cut_off = demand.cut_off if demand else None
    if cut_off is None or cut_off.disconnected_date is None or cut_off.was_in_error:
        return
    if not dates.had_notice_by(cut_off, cut_off.disconnected_date):
        _undo(cut_off, today, why="Its notice did not arrive in time")


def undo_cut_offs_since(account: ServiceAccount, first_date: date, today: date) -> None:
    """For a protection that should have been in force from that day on."""
    for cut_off in account.cut_offs.filter(was_in_error=False, disconnected_date__gte=first_date):
        _undo(cut_off, today, why="The account should have been protected")


def _was_justified(cut_off: CutOff, books: Books, day: date, overcharge: Decimal = ZERO) -> bool:
    """Judge it as of one morning, by the payments that had been made before that day."""
    account = cut_off.account
    if cut_off.is_prepaid:
        balance = books.balance(at_end_of=day - DAY)
        later_days = sum_of(days_charged_after(account, cut_off.due_by_date).filter(entry_date__lt=day))
        named = balance - later_days - overcharge
        owed = min(balance, named) - withheld_at_dawn(account, day, date.max, only_prepaid=True) + CENT
    else:
        unpaid = books.unpaid_service(due_by=cut_off.due_by_date, at_end_of=day - DAY)
        owed = unpaid - withheld_at_dawn(account, day, cut_off.due_by_date)

    notices = [
        each for each in demands_of(cut_off) if each.made_date <= day and each.kind != PaymentDemand.Kind.RECONNECTION
    ]
    earlier = account.payments.filter(paid_date__lt=day)
    if needs_cleared_money(notices):
        slow = earlier.filter(method__in=(Method.BANK, Method.CHECK), paid_date__gt=day - CLEARING)
        owed += kept_of(slow.filter(status="posted"))
        earlier = earlier.exclude(pk__in=slow)
    refused = _refused_by_us(cut_off, day)
    owed -= refused
    for notice in notices[:1] + notices[-1:]:
        paid = kept_of(payments_toward(notice).filter(pk__in=earlier)) + refused
        owed = min(owed, notice.amount - paid)
        paid_down = kept_of(payments_toward(notice).filter(pk__in=earlier, paid_date__gte=notice.made_date))
        if cut_off.disconnected_date and notice.down_payment and paid_down + refused >= notice.down_payment:
            return False
    return not is_too_little(cut_off, owed, day)


def _refused_by_us(cut_off: CutOff, day: date) -> Decimal:
    """Word that a payment failed on our side can come after the cut-off that it would have stopped."""
    if not cut_off.disconnected_date:
        return ZERO
    tried = cut_off.account.payments.filter(paid_date__lt=day, excused_to_date__gte=day)
    not_taken = tried.filter(status__in=(Payment.Status.STARTED, Payment.Status.ABANDONED, Payment.Status.FAILED))
    return max(not_taken.values_list("amount", flat=True), default=ZERO)


def _undo(cut_off: CutOff, today: date, why: str = "What it rested on was not owed") -> None:
    account = cut_off.account
    cut_off.was_in_error = True
    cut_off.save(update_fields=["was_in_error"])
    record(account, None, f"Found the {str(cut_off).lower()} to be in error", why)
    if not cut_off.disconnected_date:
        return

    fees = account.ledger.filter(cut_off=cut_off, purpose=Purpose.RECONNECTION_FEE)
    post([cancellation_of(fee, today) for fee in fees if can_cancel(fee)])
    paragraphs = [
        say(
            _("We now know that we should not have cut off your service on %(cut_off_date)s. We are sorry."),
            cut_off_date=cut_off.disconnected_date,
        ),
        _("It is off your record, and you pay no fee for being reconnected."),
    ]
    message = Message("cut_off_mistake", _("Cutting off your service was our mistake"), paragraphs, account.url("home"))
    send_with_statement(account, message, today)
