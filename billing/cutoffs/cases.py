"""A cut-off from notice to order, and everything that calls one off."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from django.conf import settings
from django.db.models import Q, QuerySet

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.notices.compose import Message, notify
from accounts.notices.models import Notice
from accounts.periods import DAY, spell
from accounts.prepared import prepared
from billing import hooks
from billing.agreements.agreeing import active_agreement, down_payment_owed
from billing.business_days import business_day_from, is_business_day
from billing.chores import Chore, Turn, one_by_one
from billing.collections.debts import collectible
from billing.cutoffs import protections
from billing.cutoffs.models import CutOff, ServiceOrder
from billing.ledger.models import Remainder
from billing.payments.in_flight import in_flight
from billing.payments.models import Payment
from billing.tariffs.library import terms_on

Action, Status = ServiceOrder.Action, ServiceOrder.Status


@prepared
def _open_cases(account_id: int) -> QuerySet[CutOff]:
    return CutOff.objects.filter(account=account_id, closed_date=None)


def open_case(account: ServiceAccount) -> CutOff | None:
    if case := next(iter(_open_cases(account.pk)), None):
        case.account = account
    return case


def ways_to_prevent(account: ServiceAccount, today: date) -> list[hooks.Alert]:
    return [way for each in hooks.everyone for way in each.ways_to_prevent_cut_off(account, today)]


def _past_due(today: date) -> QuerySet[Remainder]:
    return Remainder.objects.filter(amount__gt=0, due_date__lt=today).exclude(account__move_out_date__lte=today)


def give_notice(account: ServiceAccount, today: date) -> None:
    terms = terms_on(today)
    if (
        open_case(account)
        or (amount := collectible(account, today)) <= terms.smallest_debt
        or active_agreement(account)
    ):
        return
    if hooks.prepaid([account]):
        return
    soonest = business_day_from(today + timedelta(days=terms.notice_days))
    paragraphs = [
        f"{dollars(amount)} is past due for {account.premises}. Unless it is paid, we may cut off your electricity "
        f"{terms.notice_days} days after we mail this notice, and not before {spell(soonest)}.",
        "To keep your service, pay that amount, or do one of these:",
        *(way.text for way in ways_to_prevent(account, today)),
        f"Call us on {settings.UTILITY['phone']} for help. If we cannot agree, you can ask the Oklahoma Corporation "
        "Commission to review it. We never collect payment at your door.",
    ]
    message = Message(
        "cut_off_notice", f"Cut-off notice: {dollars(amount)} is past due", paragraphs, account.url("home")
    )
    letter = notify(account, message, today, Notice.Channel.LETTER)
    notify(account, message, today)
    open_cut_off(letter, message, amount, terms.notice_days, today)


def open_cut_off(letter: Notice, message: Message, amount: Decimal, waiting_days: int, today: date) -> None:
    """The wait runs from the day that `letter` goes out."""
    account = letter.account
    CutOff.objects.create(
        account=account,
        notice_date=today,
        amount=amount,
        due_by_date=today - DAY,
        letter=letter,
        is_prepaid=letter.channel != Notice.Channel.LETTER,
        waiting_days=waiting_days,
    )
    record(account, None, f"Gave notice of a cut-off for {dollars(amount)}")
    for each in hooks.everyone:
        each.cut_off_notice_sent(account, message, today)


def withdraw_order(account: ServiceAccount, why: str, today: date) -> None:
    for order in account.service_orders.filter(action=Action.DISCONNECT, status__in=ServiceOrder.OPEN):
        order.status, order.ended_date, order.note = Status.WITHDRAWN, today, why
        order.save()
        record(account, None, f"Withdrew {order}", why)


def close_case(cut_off: CutOff, outcome: str, today: date) -> None:
    withdraw_order(cut_off.account, outcome, today)
    cut_off.closed_date, cut_off.outcome = today, outcome
    cut_off.save()
    # The notice, and any copies of it, need not be printed now.
    unprinted = cut_off.account.notices.filter(channel=Notice.Channel.LETTER, batch=None, kind__startswith="cut_off")
    unprinted.update(status=Notice.Status.WITHDRAWN)


def review(account: ServiceAccount, today: date) -> None:
    """Call off whatever is no longer justified, and reconnect whoever has earned it."""
    if not (cut_off := open_case(account)):
        return
    if today not in account.service:
        account.service_orders.filter(status__in=ServiceOrder.OPEN).update(status=Status.WITHDRAWN, ended_date=today)
        close_case(cut_off, "Service ended", today)
    elif cut_off.disconnected_date:
        if _may_be_reconnected(cut_off, today):
            _order_reconnection(cut_off, today)
    elif protections.is_settled(cut_off, today):
        close_case(cut_off, "Paid, disputed or put under an agreement", today)
        told = [f"The cut-off notice of {spell(cut_off.notice_date)} no longer applies."]
        notify(account, Message("cut_off_cancelled", "Your service will not be cut off", told), today)
    elif protections.has_lapsed(cut_off, today):
        close_case(cut_off, "The notice lapsed", today)
    elif hold := next(protections.holds(account, today), None):
        withdraw_order(account, hold.reason, today)


def _may_be_reconnected(cut_off: CutOff, today: date) -> bool:
    account = cut_off.account
    if cut_off.was_in_error or any(hold.restores for hold in protections.holds(account, today)):
        return True
    if cut_off.is_prepaid:
        return protections.is_settled(cut_off, today)
    if agreement := active_agreement(account):
        return down_payment_owed(agreement) <= in_flight(account)
    return collectible(account, today) <= terms_on(today).smallest_debt


def _order_reconnection(cut_off: CutOff, today: date) -> None:
    account = cut_off.account
    if not account.service_orders.filter(status__in=ServiceOrder.OPEN).exists():
        order = ServiceOrder.objects.create(account=account, cut_off=cut_off, action=Action.RECONNECT)
        record(account, None, f"Raised {order}")
        told = ["It will be back on within 24 hours. Please switch off anything that could be a hazard."]
        notify(account, Message("reconnecting", "We are reconnecting your service", told), today)


def _order_if_due(account: ServiceAccount, today: date) -> None:
    cut_off = open_case(account)
    if not cut_off or cut_off.disconnected_date or not is_business_day(today):
        return
    # After a payment withdraws an order, the customer has the rest of the day.
    if cut_off.orders.filter(Q(status__in=ServiceOrder.OPEN) | Q(ended_date=today)).exists():
        return
    if not any(protections.reasons_not_to_order(cut_off, today)):
        order = ServiceOrder.objects.create(account=account, cut_off=cut_off, action=Action.DISCONNECT)
        record(account, None, f"Raised {order}")
        owed = dollars(protections.owed_under(cut_off, today))
        told = [f"{owed} from your cut-off notice is still unpaid. Pay it and the cut-off is cancelled at once."]
        notify(account, Message("cut_off_due", "Your service may be cut off today", told, account.url("home")), today)


def _review_daily(account: ServiceAccount, today: date) -> None:
    # A release is good for its own day only.
    stale = account.service_orders.filter(action=Action.DISCONNECT, status=Status.RELEASED, released_at__date__lt=today)
    stale.update(status=Status.WAITING)
    review(account, today)


@hooks.register
class CutOffs(hooks.Hooks):
    def payment_changed(self, payment: Payment, today: date) -> None:
        if payment.status in (*Payment.IN_FLIGHT, Payment.Status.POSTED):
            withdraw_order(payment.account, f"{payment} was made.", today)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        review(account, today)

    def chores(self) -> Iterable[Chore]:
        open_cases = CutOff.objects.filter(closed_date=None)
        yield Chore("Cut-off reviews", Turn.CHASE, lambda today: open_cases, one_by_one(_review_daily))
        yield Chore("Cut-off notices", Turn.CHASE, _past_due, one_by_one(give_notice))
        yield Chore("Cut-off orders", Turn.CHASE, lambda today: open_cases, one_by_one(_order_if_due))
