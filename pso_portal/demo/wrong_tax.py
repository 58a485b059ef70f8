"""A made-up town whose sales tax was mistyped, so that staff have a repricing to decide on."""

from accounts.periods import Month
from billing.rating.schedules import parse_schedule
from billing.repricing.operations import supersede
from billing.tariffs.models import TariffVersion
from billing.tariffs.price_list import edited
from billing.tariffs.publishing import publish
from pso_portal.demo.actor import Actor

_TOWN = "SAMPLETON"
_MISTYPED = {
    "kind": "tax",
    "schedule": _TOWN,
    "name": "Sampleton (an illustration)",
    "sheet": "71",
    "franchise_percent": "2",
    "home_sales_percent": "9.17",
    "other_sales_percent": "8.67",
}


def story(actor: Actor) -> None:
    versions = TariffVersion.objects.standing().filter(schedule=_TOWN)
    if actor.is_moving_in and not versions.exists():
        tax = parse_schedule(_MISTYPED | {"first_month": Month.of(actor.day)})
        publish(tax, actor.staff, "An illustration, for the demo", actor.day)
        premises = actor.account.premises
        premises.jurisdiction_id = _TOWN
        premises.save(update_fields=["jurisdiction"])
    elif actor.days_to_premiere == 1:
        wrong = versions.get()
        right = edited(wrong.version, {("home_sales_percent",): "4.17"})
        supersede(wrong, right, actor.staff, "We charged 9.17% in sales tax, where the rate is 4.17%.", actor.day)
    actor.pay_in_good_time()
