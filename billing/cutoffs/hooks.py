from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.dispatch import receiver
from django.utils.translation import gettext as _

from accounts.customers.disconnections import Disconnection
from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.notices.compose import withdraw
from accounts.notices.models import Notice
from accounts.notices.reports import notice_failed
from accounts.prepared import prepared
from accounts.sentences import say
from billing import hooks
from billing.bills.drafting import Draft
from billing.chores import Chore, Turn, one_by_one
from billing.cutoffs import cases, dates
from billing.cutoffs.mistakes import undo_if_notice_failed, undo_wrong_cut_offs
from billing.cutoffs.models import CutOff, SafetyShutoff, ServiceOrder
from billing.cutoffs.safety.wording import tell_why_it_is_off, why_it_is_off
from billing.ledger.models import PaymentDemand, Remainder
from billing.payments.in_flight import SLOW_TO_CLEAR, clear_date
from billing.payments.models import Payment


def _open_cases(today: date) -> QuerySet[CutOff]:
    return CutOff.objects.filter(closed_date=None)


def _still_on(today: date) -> QuerySet[CutOff]:
    return _open_cases(today).filter(disconnected_date=None)


def _past_due_with_no_notice(today: date) -> QuerySet[Remainder]:
    has_case = Exists(_open_cases(today).filter(account=OuterRef("account")))
    past_due = Remainder.objects.filter(~has_case, amount__gt=0, due_date__lt=today)
    return past_due.exclude(account__move_out_date__lte=today)


def _left_in_the_dark(today: date) -> QuerySet[ServiceAccount]:
    """Find accounts whose premises are off for a debt that is not theirs."""
    off = Disconnection.objects.filter(on_at=None).values("premises")
    own_cut_off = _open_cases(today).filter(account=OuterRef("pk"), disconnected_date__isnull=False)
    in_service = Q(move_in_date__lte=today) & (Q(move_out_date=None) | Q(move_out_date__gt=today))
    unsafe = SafetyShutoff.objects.filter(cleared_date=None).values("premises")
    in_the_dark = ServiceAccount.objects.filter(in_service, ~Exists(own_cut_off), premises__in=off)
    return in_the_dark.exclude(premises__in=unsafe).annotate(account=F("pk"))


def _not_told_of_safety_shutoff(today: date) -> QuerySet[ServiceAccount]:
    """Find the accounts that were opened since their premises were shut off, by whatever road."""
    unsafe = SafetyShutoff.objects.filter(cleared_date=None).values("premises")
    was_told = Exists(Notice.objects.filter(account=OuterRef("pk"), kind="safety_shutoff"))
    served = ServiceAccount.objects.not_withdrawn().exclude(move_out_date__lte=today)
    return served.filter(~was_told, premises__in=unsafe).annotate(account=F("pk"))


def _tell_of_safety_shutoff(account: ServiceAccount, today: date) -> None:
    if _not_told_of_safety_shutoff(today).filter(pk=account.pk).exists():
        tell_why_it_is_off(account, today)


def _switch_on(account: ServiceAccount, today: date) -> None:
    if _left_in_the_dark(today).filter(pk=account.pk).exists():
        cases.order_reconnection(account, None, today)


def _review_daily(account: ServiceAccount, today: date) -> None:
    # A release is good for its own day only.
    released = account.service_orders.filter(action=ServiceOrder.Action.DISCONNECT, status=ServiceOrder.Status.RELEASED)
    released.filter(released_at__date__lt=today).update(status=ServiceOrder.Status.WAITING)
    cases.review(account, today)


@receiver(notice_failed)
def _stop_the_clock(notice: Notice, today: date, **signal: Any) -> None:
    if notice.kind not in ("cut_off_notice", "cut_off_final") or not notice.is_to_customer:
        return
    account = notice.account
    undo_if_notice_failed(account, notice, today)
    cut_off = cases.open_case(account)
    if cut_off and cut_off.disconnected_date:
        # What it warned of has happened, so it need not go another way.
        withdraw(account.notices.filter(pk=notice.pk))
    elif cut_off and not dates.had_notice_by(cut_off, today):
        cases.withdraw_order(account, "Its notice did not arrive.", today)
    hooks.reconsider(account, today)


@prepared
def _payments_under_the_stricter_rule(account_ids: tuple[int, ...]) -> QuerySet[Payment]:
    """Find the checks and unfinished debits of accounts that have been told that only cleared money counts."""
    told = PaymentDemand.objects.filter(
        Among("account", account_ids), needs_cleared_money=True, cut_off__closed_date=None
    )
    return Payment.objects.filter(SLOW_TO_CLEAR, account__in=told.values("account"))


@hooks.register
class CutOffs(hooks.Hooks):
    only_with = (CutOff,)

    def not_yet_counted(self, accounts: Collection[ServiceAccount]) -> Iterable[tuple[int, hooks.Uncleared]]:
        for payment in _payments_under_the_stricter_rule(tuple(account.pk for account in accounts)):
            yield payment.account_id, hooks.Uncleared(payment.amount, clear_date(payment))

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        """A bill's later due date must not be mistaken for more time."""
        by_account = {draft.account.pk: draft for draft in drafts if not (draft.replaces or draft.is_final)}
        for cut_off in _still_on(today).filter(Among("account", by_account), is_prepaid=False):
            remark = _(
                "Our cut-off notice of %(notice_date)s still stands. This bill gives no more time to pay what it named."
            )
            by_account[cut_off.account_id].remarks.append(say(remark, notice_date=cut_off.notice_date))

    def payment_changed(self, payment: Payment, today: date) -> None:
        if payment.status in (*Payment.IN_FLIGHT, Payment.Status.POSTED):
            cases.delay_order_once(payment, today)
        elif payment.status == Payment.Status.RETURNED or (
            payment.status == Payment.Status.FAILED and payment.was_counted
        ):
            cases.resume_after_return(payment, today)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        undo_wrong_cut_offs(account, today)
        cases.review(account, today)

    def chores(self) -> Iterable[Chore]:
        yield Chore("Cut-off reviews", Turn.CHASE, _open_cases, one_by_one(_review_daily))
        yield Chore("Power for new occupants", Turn.CHASE, _left_in_the_dark, one_by_one(_switch_on))
        yield Chore("Cut-off notices", Turn.CHASE, _past_due_with_no_notice, one_by_one(cases.give_notice))
        yield Chore("Final notices", Turn.CHASE, _still_on, one_by_one(cases.give_final_notice))
        yield Chore("Cut-off orders", Turn.CHASE, _still_on, one_by_one(cases.order_if_due))


@hooks.register
class SafetyShutoffs(hooks.Hooks):
    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        why = why_it_is_off(account) if account.has_service_ahead(today) else ""
        if why:
            yield hooks.Alert("error", why, kind=hooks.AlertKind.SAFETY_SHUTOFF)

    def chores(self) -> Iterable[Chore]:
        yield Chore(
            "News of safety shutoffs", Turn.CHASE, _not_told_of_safety_shutoff, one_by_one(_tell_of_safety_shutoff)
        )
