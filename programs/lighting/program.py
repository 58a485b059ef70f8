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
from accounts.sentences import say, together
from accounts.usage.readings import Readings
from billing import hooks
from billing.enrollment.rates import facts_of
from billing.rating.facts import Facts
from billing.rating.pricing import rate_period
from billing.tariffs.library import current_book
from programs.base import Action, Program, register
from programs.consent import Consent
from programs.lighting import inventory, removals
from programs.lighting.details import LightingDetailsSerializer, LightState
from programs.lighting.fixtures import is_street_light
from programs.lighting.models import FacilitiesRental, Light, LightRemoval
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


def _open_fixtures(account: ServiceAccount, today: date) -> list[tuple[str, str]]:
    every = sorted(inventory.catalog(account, today).items())
    return [
        (code, say("%(name)s, %(monthly_price)s", name=each.name, monthly_price=each.price))
        for code, each in every
        if not each.closed
    ]


class Request(Action):
    slug, title = "join", "Ask for a light"
    is_joining = needs_consent = is_previewed = True
    fixture = forms.ChoiceField(widget=forms.RadioSelect, help_text="Prices are monthly, before riders and tax.")
    count = forms.IntegerField(label="How many", min_value=1, max_value=500, initial=1)
    location = forms.CharField(label="Where", max_length=200)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["fixture"].choices = lambda: _open_fixtures(self.account, self.today)  # type: ignore[attr-defined]

    def is_offered(self) -> bool:
        return True

    def terms(self) -> list[str]:
        cost = monthly_cost(self.account, self.cleaned_data["fixture"], self.cleaned_data["count"], self.today)
        told = _("Once it is up, it adds about %(monthly_cost)s a month to your bill, with riders and tax.")
        return [
            say(told, monthly_cost=cost),
            "It burns from dusk to dawn. We own and maintain it, and its energy is in that price.",
            "If it needs a longer line or a trench, we will tell you the cost before any work is done.",
            self._early_end_term(),
        ]

    def _early_end_term(self) -> str:
        if is_street_light(self.cleaned_data["fixture"], self.today):
            return _("If you have it replaced, taken down or disconnected early, you pay for its unused economic life.")
        return _("If you have it replaced before it fails, you pay for its unused economic life.")

    def perform(self) -> str:
        given = {name: self.cleaned_data[name] for name in ("fixture", "count", "location")}
        inventory.add_light(self.account, by=self.by, today=self.today, **given)
        return "We have your request. Nothing is charged until the light is up."


class _OnLights(Action):
    """Work that can end a light's life early."""

    is_previewed = True
    light = forms.TypedChoiceField(label="Which", coerce=int, widget=forms.RadioSelect, help_text="By its number.")
    count = forms.IntegerField(
        label="How many", required=False, min_value=1, max_value=100_000, help_text="Leave this empty for all of them."
    )
    accept_charge = forms.BooleanField(
        label="If a charge is shown, I agree to pay it",
        required=False,
        help_text="You see any charge before you confirm.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.kept = self.account.lights.filter(removed_date=None, is_removal_wanted=False)
        self.fields["light"].choices = lambda: [(light.pk, str(light)) for light in self.kept]  # type: ignore[attr-defined]

    def is_offered(self) -> bool:
        return self.today < self.account.service.end and self.kept.exists()

    @property
    def chosen(self) -> Light:
        light = self.kept.filter(pk=self.cleaned_data["light"]).first()
        if light is None:
            raise Refusal("not_up", _("These lights are not up, or are coming down already."))
        return light

    @property
    def how_many(self) -> int:
        return self.cleaned_data["count"] or self.chosen.count

    @property
    def replacement(self) -> str:
        return str(self.cleaned_data.get("fixture", ""))

    def charge_terms(self) -> list[str]:
        price = removals.price_to_agree_to(self.chosen, self.how_many, self.replacement, self.today)
        if price is None:
            return [
                _("You pay for the unused part of their economic life. Our staff will quote that charge."),
                _("Nothing is done or charged unless you agree to the quote."),
            ]
        if not price.amount:
            return [together([_("There is no charge."), price.working])]
        told = _("You pay a one-time charge of up to %(charge)s, for the unused part of their economic life.")
        if hooks.prepaid([self.account]):
            when = _("It comes out of your PowerPay balance on the day that the work is done, so top up first.")
        else:
            when = _("It goes on your next bill once the work is done.")
        return [
            together([say(told, charge=price.amount), price.working]),
            together([when, _("Until then you can call us to call it off.")]),
        ]

    def ask(self, when_agreed: str) -> str:
        terms = "\n".join(self.terms())
        removal = removals.ask_for_removal(
            self.chosen,
            self.how_many,
            self.by,
            self.today,
            replacement=self.replacement,
            accepts_charge=self.cleaned_data["accept_charge"],
        )
        if removal.status == LightRemoval.Status.TO_QUOTE:
            return _("We have your request, and will send you a quote.")
        if removal.charge:
            Consent.objects.create(
                account=self.account, given_by=self.by, program=self.program.slug, action=self.slug, text=terms
            )
        return when_agreed


class Remove(_OnLights):
    slug, title = "leave", "Have a light taken down"

    def terms(self) -> list[str]:
        billed = _("It is billed until it is down. A fixture that is no longer installed cannot be put back.")
        if not self.is_valid():
            return [billed]
        if self.chosen.installed_date is None:
            return [_("It is not up yet, so your whole request is withdrawn, at no charge.")]
        return [*self.charge_terms(), billed]

    def perform(self) -> str:
        if self.chosen.installed_date is None:
            self.chosen.delete()
            return "Your request is withdrawn."
        return self.ask(when_agreed=_("We will come and take it down."))


class Replace(_OnLights):
    slug, title = "change", "Replace a light"
    fixture = forms.ChoiceField(
        label="With", widget=forms.RadioSelect, help_text="Prices are monthly, before riders and tax."
    )
    field_order = ["light", "count", "fixture"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.kept = self.kept.exclude(installed_date=None)
        self.fields["fixture"].choices = lambda: _open_fixtures(self.account, self.today)  # type: ignore[attr-defined]

    def terms(self) -> list[str]:
        old = monthly_cost(self.account, self.chosen.fixture, self.how_many, self.today)
        new = monthly_cost(self.account, self.replacement, self.how_many, self.today)
        told = _("They will cost about %(monthly_cost)s a month, not %(monthly_cost_before)s, with riders and tax.")
        return [
            *self.charge_terms(),
            say(told, monthly_cost=new, monthly_cost_before=old),
            _("A light that has already failed is replaced at no charge."),
        ]

    def perform(self) -> str:
        return self.ask(when_agreed=_("We will come and replace it."))


@register
class Lighting(Program):
    slug, name, position = "lighting", "Outdoor lighting", 34
    summary = "Dusk-to-dawn lights that we put up and look after, at a fixed price on your bill."
    actions = [Request, Replace, Remove]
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
        asked = list(account.light_removals.filter(status__in=LightRemoval.OPEN).select_related("light").order_by("pk"))
        # The notes tell of these, since the place keeps some lights.
        staying_lit = {removal.light for removal in asked if removal.replacement or removal.count < removal.light.count}
        book = current_book()
        facts = []
        described = []
        for light in lights:
            _rate, fixture = book.fixture(light.fixture, Month.of(today))
            price = fixture.price * light.count
            state = _state_of(light)
            stage = {LightState.COMING_DOWN: " (coming down)", LightState.REQUESTED: " (asked for)"}.get(state, "")
            if light in staying_lit:
                stage = ""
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
        notes = ["Prices are monthly, before riders and tax.", *map(_note_of, asked)]
        details = {"lights_up": up, "lights": described, "removals": asked}
        if not up:
            return Status("Asked for", facts, notes, state=State.WAITING_FOR_VISIT, details=details)
        is_ending = all(light.is_removal_wanted for light in lights) and not staying_lit
        return Status(count(up, "light"), facts, notes, state=State.ENDING if is_ending else State.ON, details=details)

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        inventory.add_facts(periods, facts)

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        return removals.what_stopping_costs(account, today)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        if account.move_out_date:
            removals.disconnect_at_closing(account, today)


def _note_of(removal: LightRemoval) -> str:
    if removal.replacement:
        asked = _("You asked us to replace %(lights)s of the lights at %(location)s.")
    else:
        asked = _("You asked us to take down %(lights)s of the lights at %(location)s.")
    if removal.status == LightRemoval.Status.TO_QUOTE:
        stage = _("We are working out the charge.")
    elif removal.status == LightRemoval.Status.QUOTED:
        stage = together([say(_("The charge is %(charge)s."), charge=removal.charge), removals.how_to_agree(removal)])
    elif removal.charge:
        stage = say(_("Our crew will come, and you will be charged up to %(charge)s."), charge=removal.charge)
    else:
        stage = _("Our crew will come, at no charge.")
    return together([say(asked, lights=removal.count, location=removal.light.location), stage])


def _state_of(light: Light) -> LightState:
    if light.is_removal_wanted:
        return LightState.COMING_DOWN
    return LightState.UP if light.installed_date else LightState.REQUESTED
