"""When the power is turned on, and at what charge (sheets 2-4, 2-7 and 100-1). A remote switch is free at any hour."""

from datetime import date

from django.utils.translation import gettext as _

from accounts.customers.models import Premises
from accounts.sentences import say, together
from billing import hooks
from billing.business_days import business_day_from, is_business_day
from billing.cutoffs import notices
from billing.cutoffs.models import SafetyShutoff, ServiceOrder
from billing.fees.charging import service_charge

_AT_THE_METER = "non_standard_meter"


def fee_code(order: ServiceOrder, method: str, *, after_hours: bool) -> str | None:
    """Give the item of the Service Charges sheet that carrying out this reconnection brings, if any."""
    if method == "remote" or not _is_chargeable(order, method, after_hours=after_hours):
        return None
    return f"reconnect_{method}_after_hours" if after_hours else f"reconnect_{method}"


def _is_chargeable(order: ServiceOrder, method: str, *, after_hours: bool) -> bool:
    if order.cut_off:
        return not (order.cut_off.was_in_error or order.cut_off.is_prepaid or hooks.prepaid([order.account]))
    shutoff = order.safety_shutoff
    if shutoff and shutoff.was_in_error:
        return False
    if shutoff and (shutoff.cause == SafetyShutoff.Cause.TAMPERING or method == _AT_THE_METER):
        return True
    return after_hours and not _follows_our_mistake(order)


def _follows_our_mistake(order: ServiceOrder) -> bool:
    latest = order.account.safety_shutoffs.order_by("pk").last()
    return latest is not None and latest.was_in_error and order.safety_shutoff is None


def when_it_will_be_on(order: ServiceOrder, today: date) -> str:
    """A reconnection is owed within 24 hours on any day. New service that needs a crew waits for working hours."""
    account = order.account
    is_new_service = order.cut_off is None and not account.safety_shutoffs.exists()
    if is_new_service and not is_business_day(today) and _needs_a_crew(account.premises, today):
        return _when_a_crew_comes(today)
    return notices.when_it_will_be_on()


def fee_after_safety_shutoff(order: ServiceOrder, today: date) -> str:
    if order.safety_shutoff is None or not _needs_a_crew(order.account.premises, today):
        return ""
    fee = service_charge(f"reconnect_{_AT_THE_METER}", today).known_price
    return say(_("A crew has to come. Reconnecting at your meter in working hours costs %(fee)s."), fee=fee)


def starting_out_of_hours(premises: Premises, start_date: date) -> str:
    """For an applicant. It does not tell whether the power is off, which would give away the last occupant's debt."""
    if is_business_day(start_date):
        return ""
    out_of_hours = _("That day is outside our working hours.")
    if not _needs_a_crew(premises, start_date):
        return together([out_of_hours, _("This meter needs no crew, so there is no after-hours charge.")])
    return together([out_of_hours, _("If the power is off, a crew must turn it on."), _when_a_crew_comes(start_date)])


def _needs_a_crew(premises: Premises, day: date) -> bool:
    meter = premises.meter_on(day)
    return not (meter and meter.is_ami)


def _when_a_crew_comes(day: date) -> str:
    told = _(
        "A crew comes at no charge on %(crew_date)s, between 8 and 5. To have it sooner, call us. "
        "The after-hours charge at your meter is %(after_hours_fee)s."
    )
    fee = service_charge(f"reconnect_{_AT_THE_METER}_after_hours", day).known_price
    return say(told, crew_date=business_day_from(day), after_hours_fee=fee)
