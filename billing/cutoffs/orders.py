"""What a metering system or field crew does with an order: ask to be released to it, then confirm it."""

from datetime import date, datetime, time

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.disconnections import switch_off, switch_on
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import CENTRAL
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.cutoffs import cases, connecting, notices, protections
from billing.cutoffs.models import CutOff, ServiceOrder
from billing.fees.charging import charge_fee
from billing.hooks import Hold
from billing.ledger.models import Purpose
from billing.ledger.posting import resettle
from billing.payments.in_flight import has_untried_payment

Action, Status = ServiceOrder.Action, ServiceOrder.Status
METHODS = {
    "remote": "Remotely, by an AMI meter",
    "non_standard_meter": "At a non-standard meter",
    "pole": "At a pole or subsurface box",
    "ct_meter": "At a CT meter",
}


def _latest(order: ServiceOrder) -> ServiceOrder:
    return order.account.lock().service_orders.get(pk=order.pk)


def release(order: ServiceOrder, by: User, now: datetime) -> ServiceOrder:
    """Check every protection again. Only a released order may be carried out, and a cut-off only on that day."""
    with transaction.atomic():
        order = _latest(order)
        if order.status not in ServiceOrder.OPEN:
            raise Refusal("order_closed", f"This order is {order.status}. {order.note}".strip())
        hold = _check_again(order, order.cut_off, now) if order.action == Action.DISCONNECT and order.cut_off else None
        if not hold:
            order.status = Status.RELEASED
            order.released_at = now
            order.save()
            record(order.account, by, f"Released {order}")
            return order
    raise Refusal(hold.code, hold.reason)


def _check_again(order: ServiceOrder, cut_off: CutOff, now: datetime) -> Hold | None:
    """Give the reason that a cut-off may not go ahead, having withdrawn the order or put it back in the queue."""
    today = timezone.localdate(now)
    if has_untried_payment(order.account, today):
        ServiceOrder.objects.filter(pk=order.pk).update(status=Status.WAITING)
        return Hold("payment_under_way", "The customer has just made a payment. Ask again in a few minutes.")
    # Nothing so grave rests on figures that are only kept for speed.
    resettle(order.account_id)
    if hold := next(protections.reasons_not_to_order(cut_off, today), None):
        cases.withdraw_order(order.account, hold.reason, today)
    elif hold := next(protections.reasons_to_wait(order.account, now, today), None):
        ServiceOrder.objects.filter(pk=order.pk).update(status=Status.WAITING)
    return hold


@transaction.atomic
def confirm(order: ServiceOrder, method: str, by: User, today: date, *, after_hours: bool = False) -> ServiceOrder:
    """Record that it was done. `after_hours` is only for a reconnection that the customer asked to have then."""
    order = _latest(order)
    if order.status == Status.DONE:
        return order
    if order.action == Action.DISCONNECT and not order.released_at:
        raise Refusal("not_released", "This order was never released, so it must not be carried out.")
    if order.action == Action.RECONNECT and order.status == Status.WITHDRAWN:
        raise Refusal("order_closed", f"This order was withdrawn. {order.note}".strip())
    meter = order.account.premises.meter_on(today)
    if method == "remote" and not (meter and meter.is_ami):
        raise Refusal("not_ami", "This meter cannot be switched remotely. Say where the work was done.")
    was_released = order.status == Status.RELEASED
    order.status = Status.DONE
    order.ended_date = today
    order.note = METHODS[method]
    order.save()
    record(order.account, by, f"Confirmed {order}", METHODS[method])
    if order.action == Action.DISCONNECT:
        _disconnected(order, was_released, today)
    else:
        _reconnected(order, method, after_hours, by, today)
    return order


def _disconnected(order: ServiceOrder, was_released: bool, today: date) -> None:
    """The power is off, rightly or not, so the record says so. If wrongly, a reconnection is ordered at once."""
    account = order.account
    cut_off = order.cut_off
    assert cut_off
    assert order.released_at
    switch_off(account.premises, _when_done(today))
    # Worse weather since its release would have recalled the order.
    cut_off.was_in_error = (
        not was_released
        or timezone.localdate(order.released_at) != today
        or any(protections.reasons_not_to_order(cut_off, today))
    )
    cases.withdraw_order(account, "Service is already off.", today)
    newer = cases.open_case(account)
    if newer and newer != cut_off:
        cases.close_case(newer, "Service is already off", today)
    cut_off.disconnected_date = today
    cut_off.closed_date = None
    cut_off.outcome = ""
    cut_off.save()
    notices.send_disconnection_notice(cut_off, today)
    cases.review(account, today)


def _reconnected(order: ServiceOrder, method: str, after_hours: bool, by: User, today: date) -> None:
    account = order.account
    cut_off = order.cut_off
    switch_on(account.premises, _when_done(today))
    told = _("There is no fee for this.")
    code = connecting.fee_code(order, method, after_hours=after_hours)
    if code:
        source = order.fee_source
        fee = charge_fee(account, code, by, today, source=source, purpose=Purpose.RECONNECTION_FEE, cut_off=cut_off)
        told = say(_("A fee of %(fee)s goes on your next bill."), fee=fee.amount)
    if cut_off:
        cases.close_case(cut_off, "Reconnected", today)
    subject = _("Your service is back on") if cut_off else _("Your electricity is on")
    notify(account, Message("reconnected", subject, [told]), today)


def _when_done(day: date) -> datetime:
    """A crew reports as it works. If it names another day, noon is our best guess."""
    now = timezone.now()
    return now if timezone.localdate(now) == day else datetime.combine(day, time(12), CENTRAL)
