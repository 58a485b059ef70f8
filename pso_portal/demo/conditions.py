"""The demo's meter test, undercharge, advance and safety shutoff."""

from decimal import Decimal

from django.db import transaction

from accounts.customers.models import Meter, Premises
from billing.cutoffs.models import SafetyShutoff
from billing.cutoffs.safety.switching import shut_off
from billing.requests import handling
from billing.requests.models import ServiceRequest
from pso_portal.demo.actor import Actor, noon

Kind = ServiceRequest.Kind


def story(actor: Actor) -> None:
    actor.pay_in_good_time()
    requests = actor.account.requests
    if actor.days_to_premiere == 12 and not requests.exists():
        handling.open_request(actor.account, Kind.METER_TEST, "The display flickers.", actor.user, noon(actor.day))
    if actor.days_to_premiere == 0 and requests.count() == 1:
        with transaction.atomic():
            handling.close(requests.get(), "We will exchange it.", actor.staff, actor.day, error_percent=Decimal(-15))
            _quote_temporary_service(actor)
            _shut_off_an_empty_house(actor)


def _quote_temporary_service(actor: Actor) -> None:
    asked = "Power for building a workshop, for about four months."
    request = handling.open_request(actor.account, Kind.TEMPORARY_SERVICE, asked, actor.user, noon(actor.day))
    handling.price_temporary_service(
        request,
        installation_cost=Decimal(310),
        removal_cost=Decimal(140),
        text="These costs are an illustration, for the demo.",
        by=actor.staff,
        today=actor.day,
    )


def _shut_off_an_empty_house(actor: Actor) -> None:
    own = actor.account.premises
    house = Premises.objects.create(
        street="2 Vacant Street", city=own.city, zip_code=own.zip_code, jurisdiction_id=own.jurisdiction_id
    )
    Meter.objects.create(premises=house, number="M000002X")
    remedy = "Have an electrician replace the storm-damaged mast."
    shut_off(house, SafetyShutoff.Cause.DANGER, remedy, actor.staff, noon(actor.day))
