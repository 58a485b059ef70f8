from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.figures import count
from accounts.periods import Month, Period
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.usage.readings import Readings
from billing.enrollment.rates import facts_of
from billing.rating.facts import Facts
from billing.rating.pricing import rate_period
from billing.tariffs.library import current_book
from programs.base import Action, Program, register
from programs.lighting import inventory
from programs.lighting.details import LightingDetailsSerializer, LightState
from programs.lighting.models import FacilitiesRental, Light
from programs.standing import Fact, State, Status


def monthly_cost(account: ServiceAccount, fixture: str, how_many: int, today: date) -> Decimal:
    """With riders and tax. It is the difference between two bills, so that it leaves out what is paid anyway."""
    month = Month.of(today)
    period, facts = Period(month.day(1), month.plus(1).day(1)), facts_of(account)
    fewer, more = (
        rate_period(
            current_book(), inventory.AREA_LIGHTS, Readings(), period, facts.but(fixtures={fixture: each})
        ).total
        for each in (0, how_many)
    )
    return more - fewer


class Request(Action):
    slug, title = "join", "Ask for a light"
    is_joining = needs_consent = is_previewed = True
    fixture = forms.ChoiceField(widget=forms.RadioSelect, help_text="Prices are monthly, before riders and tax.")
    count = forms.IntegerField(label="How many", min_value=1, max_value=500, initial=1)
    location = forms.CharField(label="Where", max_length=200)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["fixture"].choices = self._open_fixtures  # type: ignore[attr-defined]

    def _open_fixtures(self) -> list[tuple[str, str]]:
        every = sorted(inventory.catalog(self.account, self.today).items())
        return [
            (code, say("%(name)s, %(monthly_price)s", name=each.name, monthly_price=each.price))
            for code, each in every
            if not each.closed
        ]

    def is_offered(self) -> bool:
        return True

    def terms(self) -> list[str]:
        cost = monthly_cost(self.account, self.cleaned_data["fixture"], self.cleaned_data["count"], self.today)
        told = _("Once it is up, it adds about %(monthly_cost)s a month to your bill, with riders and tax.")
        return [
            say(told, monthly_cost=cost),
            "It burns from dusk to dawn. We own and maintain it, and its energy is in that price.",
            "If it needs a longer line or a trench, we will tell you the cost before any work is done.",
        ]

    def perform(self) -> str:
        given = {name: self.cleaned_data[name] for name in ("fixture", "count", "location")}
        inventory.add_light(self.account, by=self.by, today=self.today, **given)
        return "We have your request. Nothing is charged until the light is up."


class Remove(Action):
    slug, title = "leave", "Have a light taken down"
    light = forms.TypedChoiceField(label="Which", coerce=int, widget=forms.RadioSelect, help_text="By its number.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.kept = self.account.lights.filter(removed_date=None, is_removal_wanted=False)
        self.fields["light"].choices = lambda: [(light.pk, str(light)) for light in self.kept]  # type: ignore[attr-defined]

    def is_offered(self) -> bool:
        return self.kept.exists()

    def terms(self) -> list[str]:
        return ["It is billed until it is down. A fixture that is no longer installed cannot be put back."]

    def perform(self) -> str:
        light = self.kept.filter(pk=self.cleaned_data["light"])
        if light.filter(installed_date=None).delete()[0]:
            return "Your request is withdrawn."
        light.update(is_removal_wanted=True)
        return "We will come and take it down."


@register
class Lighting(Program):
    slug, name, position = "lighting", "Outdoor lighting", 34
    summary = "Dusk-to-dawn lights that we put up and look after, at a fixed price on your bill."
    actions = [Request, Remove]
    only_with = (Light, FacilitiesRental)
    details_serializer = LightingDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return account.lights.filter(removed_date=None).exists()

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        try:
            inventory.catalog(account, today)
        except Refusal as refusal:
            yield refusal

    def effect(self, account: ServiceAccount, today: date) -> str:
        offered = {code: each.price for code, each in inventory.catalog(account, today).items() if not each.closed}
        cost = monthly_cost(account, min(offered, key=lambda code: offered[code]), 1, today)
        return say(_("The smallest would add about %(monthly_cost)s a month."), monthly_cost=cost)

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (lights := list(account.lights.filter(removed_date=None))):
            return None
        book = current_book()
        facts = []
        described = []
        for light in lights:
            _rate, fixture = book.fixture(light.fixture, Month.of(today))
            price = fixture.price * light.count
            state = _state_of(light)
            stage = {LightState.COMING_DOWN: " (coming down)", LightState.REQUESTED: " (asked for)"}.get(state, "")
            facts.append(Fact(f"light_{light.pk}", f"{light.count:,} × {fixture.name}, {light.location}{stage}", price))
            described.append(
                {
                    "id": light.pk,
                    "fixture": light.fixture,
                    "fixture_name": fixture.name,
                    "count": light.count,
                    "location": light.location,
                    "state": state,
                    "installed_date": light.installed_date,
                    "monthly_price": price,
                }
            )
        up = sum(light.count for light in lights if light.installed_date)
        notes = ["Prices are monthly, before riders and tax."]
        details = {"lights_up": up, "lights": described}
        if not up:
            return Status("Asked for", facts, notes, state=State.WAITING_FOR_VISIT, details=details)
        is_ending = all(light.is_removal_wanted for light in lights)
        return Status(count(up, "light"), facts, notes, state=State.ENDING if is_ending else State.ON, details=details)

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        inventory.add_facts(periods, facts)


def _state_of(light: Light) -> LightState:
    if light.is_removal_wanted:
        return LightState.COMING_DOWN
    return LightState.UP if light.installed_date else LightState.REQUESTED
