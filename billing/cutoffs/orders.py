"""What a metering system or field crew does with an order: ask to be released to it, then confirm it."""

from datetime import date, datetime

from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import spell
from accounts.refusals import Refusal
from billing import hooks
from billing.collections.debts import collectible
from billing.cutoffs import cases, protections
from billing.cutoffs.models import ServiceOrder
from billing.fees.charging import charge_fee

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
    today = timezone.localdate(now)
    with transaction.atomic():
        order = _latest(order)
        if order.status not in ServiceOrder.OPEN:
            raise Refusal("order_closed", f"This order is {order.status}. {order.note}".strip())
        hold = None
        if order.action == Action.DISCONNECT:
            if hold := next(protections.reasons_not_to_order(order.cut_off, today), None):
                cases.withdraw_order(order.account, hold.reason, today)
            elif hold := next(protections.reasons_to_wait(order.account, now, today), None):
                ServiceOrder.objects.filter(pk=order.pk).update(status=Status.WAITING)
        if not hold:
            order.status, order.released_at = Status.RELEASED, now
            order.save()
            record(order.account, by, f"Released {order}")
            return order
    raise Refusal(hold.code, hold.reason)


@transaction.atomic
def confirm(order: ServiceOrder, method: str, by: User, today: date, *, after_hours: bool = False) -> ServiceOrder:
    """Record that it was done. `after_hours` is only for a reconnection that the customer asked to have then."""
    order = _latest(order)
    if order.status == Status.DONE:
        return order
    if order.action == Action.DISCONNECT and not order.released_at:
        raise Refusal("not_released", "This order was never released, so it must not be carried out.")
    if order.action == Action.RECONNECT and order.status == Status.WITHDRAWN:
        raise Refusal("order_closed", "This order was withdrawn.")
    meter = order.account.premises.meter_on(today)
    if method == "remote" and not (meter and meter.is_ami):
        raise Refusal("not_ami", "This meter cannot be switched remotely. Say where the work was done.")
    was_released = order.status == Status.RELEASED
    order.status, order.ended_date, order.note = Status.DONE, today, METHODS[method]
    order.save()
    record(order.account, by, f"Confirmed {order}", METHODS[method])
    if order.action == Action.DISCONNECT:
        _disconnected(order, was_released, today)
    else:
        _reconnected(order, method, after_hours, by, today)
    return order


def _disconnected(order: ServiceOrder, was_released: bool, today: date) -> None:
    """The power is off, rightly or not, so the record says so. If wrongly, a reconnection is ordered at once."""
    account, cut_off = order.account, order.cut_off
    assert order.released_at
    cut_off.was_in_error = (
        not was_released
        or timezone.localdate(order.released_at) != today
        or any(protections.reasons_not_to_order(cut_off, today))
        or any(protections.weather_holds(account, today))
    )
    cases.withdraw_order(account, "Service is already off.", today)
    if (newer := cases.open_case(account)) and newer != cut_off:
        cases.close_case(newer, "Service is already off", today)
    cut_off.disconnected_date, cut_off.closed_date, cut_off.outcome = today, None, ""
    cut_off.save()
    if cut_off.was_in_error:
        remedy = "That was our mistake, and we are sorry. There is no charge for putting it right."
    elif cut_off.is_prepaid:
        remedy = "Top up until your balance is above zero, and we reconnect it at no charge."
    else:
        remedy = (
            f"Pay the {dollars(collectible(account, today))} that is past due, and we reconnect it within 24 hours."
        )
    told = [f"Service at {account.premises.street} was cut off on {spell(today)}.", remedy]
    notify(account, Message("disconnected", "Your service has been cut off", told, account.url("home")), today)
    cases.review(account, today)


def _reconnected(order: ServiceOrder, method: str, after_hours: bool, by: User, today: date) -> None:
    account, fee = order.account, None
    if method != "remote" and not (order.cut_off.was_in_error or order.cut_off.is_prepaid or hooks.prepaid([account])):
        code = f"reconnect_{method}{'_after_hours' * after_hours}"
        fee = charge_fee(account, code, by, today, source=f"reconnection:{order.pk}")
    cases.close_case(order.cut_off, "Reconnected", today)
    told = [f"A fee of {dollars(fee.amount)} goes on your next bill." if fee else "There is no fee for this."]
    notify(account, Message("reconnected", "Your service is back on", told), today)
