from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import QuerySet

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars, number
from accounts.periods import Month, Period, add_months, spell
from accounts.refusals import Refusal
from accounts.usage.readings import Readings
from billing.chores import Chore, Turn, one_by_one
from billing.hooks import Alert
from billing.rating.facts import Facts
from billing.tariffs.library import current_book
from programs.base import Action, Program, register
from programs.curtailment import credits
from programs.curtailment.events import ENROLLMENT
from programs.curtailment.models import LEAST_KW, CurtailmentContract, Invitation, contract_on
from programs.standing import Fact, Status

NOTICE = timedelta(days=30)
MOST_FAILURES = 2


def awaiting_attestation(account: ServiceAccount, today: date) -> list[Invitation]:
    past = account.curtailments.filter(needs_attestation=True, obligated_hours=None, event__date__lt=today)
    return [each for each in past.select_related("event") if today <= credits.attest_by(each)]


class Attest(Action):
    slug, title = "attest", "Attest to an event"
    needs_consent = True
    event = forms.TypedChoiceField(coerce=int, widget=forms.RadioSelect, help_text="By its number.")
    obligated_hours = forms.DecimalField(
        label="Hours of it that you owed to another program", min_value=0, max_value=24, decimal_places=2, initial=0
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.open = {each.event_id: each for each in awaiting_attestation(self.account, self.today)}
        self.fields["event"].choices = [(pk, str(each)) for pk, each in self.open.items()]  # type: ignore[attr-defined]

    def is_offered(self) -> bool:
        return bool(self.open)

    def terms(self) -> list[str]:
        return ["This is true, and I will supply SPP's market data for it if asked. Those hours earn no credit."]

    def perform(self) -> str:
        invitation, hours = self.open[self.cleaned_data["event"]], self.cleaned_data["obligated_hours"]
        if hours > invitation.event.hours:
            raise Refusal("bad_hours", f"That event lasted {invitation.event.hours} hours.")
        self.account.curtailments.filter(pk=invitation.pk).update(obligated_hours=hours)
        return "We have your attestation."


class Leave(Action):
    slug, title = "leave", "Give notice"

    def is_offered(self) -> bool:
        return self.account.curtailment_contracts.filter(end_date=None).exists()

    def end_date(self) -> date:
        contract = self.account.curtailment_contracts.get(end_date=None)
        return max(self.today + NOTICE, add_months(contract.requested_date, 12))

    def terms(self) -> list[str]:
        return [f"The contract ends on {spell(self.end_date())}. You keep every credit that you have earned."]

    def perform(self) -> str:
        told = self.terms()[0]
        self.account.curtailment_contracts.filter(end_date=None).update(end_date=self.end_date())
        return told


@register
class Curtailment(Program):
    slug, name, position = "curtailment", "Voluntary curtailment", 38
    summary = "Be paid to use less for a few hours when wholesale prices are high. Each time, it is your choice."
    actions = [Attest, Leave]
    is_for_homes = False
    only_with = (CurtailmentContract, Invitation)

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return contract_on(account, today) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        yield Refusal(
            "by_arrangement", f"It takes a contract, and {LEAST_KW:,} kW that you can shed. Call us to apply."
        )

    def effect(self, account: ServiceAccount, today: date) -> str:
        floor = current_book().item("VCS", "lowest_price", Month.of(today)).known_price
        return f"Shedding {LEAST_KW:,} kW would earn at least {dollars(floor * LEAST_KW / 1000)} an hour."

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (contract := contract_on(account, today)):
            return None
        facts = [
            Fact("average_on_peak_kw", "Measured from", f"{contract.average_on_peak_kw:,} kW"),
            Fact("start_date", "In events from", contract.requested_date + ENROLLMENT),
            *([Fact("end_date", "Until", contract.end_date)] if contract.end_date else []),
        ]
        latest = list(account.curtailments.select_related("event")[:12])
        readings = credits.readings_during(latest)
        facts += [Fact(f"event_{each.event_id}", str(each), _outcome(each, readings, today)) for each in latest]
        return Status("On", facts)

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        credits.add_facts(periods, facts)

    def quote_settings(self) -> Mapping[str, Callable[[Facts, str], Facts]]:
        return {"curtailment": credits.with_event_from_text}

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        for each in account.curtailments.filter(event__date__gte=today).select_related("event"):
            yield Alert(
                "info", f"Curtailment event: {each}, at {dollars(each.event.price)} a MWh.", self.url(account), "See it"
            )
        for each in awaiting_attestation(account, today):
            text = f"Attest to the event of {each} by {spell(credits.attest_by(each))}, or that month earns nothing."
            yield Alert("warning", text, self.url(account), "Attest")

    def chores(self) -> Iterable[Chore]:
        yield Chore("Curtailment attestations", Turn.FOLLOW_UP, self._unattested, one_by_one(self._remove_if_failed))

    def _unattested(self, today: date) -> QuerySet[Invitation]:
        lately = Invitation.objects.filter(event__date__gt=add_months(today, -14), contract__end_date=None)
        return lately.filter(needs_attestation=True, obligated_hours=None).order_by()

    def _remove_if_failed(self, account: ServiceAccount, today: date) -> None:
        missed = {credits.attest_by(each) for each in self._unattested(today).filter(account=account)}
        if sum(add_months(today, -12) <= day < today for day in missed) >= MOST_FAILURES:
            CurtailmentContract.objects.filter(account=account, end_date=None).update(end_date=today)
            why = "Two months' attestations were missed within a year."
            record(account, None, "Ended the curtailment contract", why)
            self.tell(account, "Your curtailment contract has ended", [why], today)


def _outcome(invitation: Invitation, readings: Readings, today: date) -> str:
    if invitation.event.date >= today:
        return f"{dollars(invitation.event.price)} a MWh"
    if invitation.excluded_reason:
        return f"No credit: {invitation.excluded_reason}"
    if credits.is_unattested(invitation):
        return "Not attested"
    if (kw := credits.curtailed_kw(invitation, readings)) is None:
        return "Waiting for readings"
    line = credits.event_credit(invitation, readings)
    return f"{number(kw)} kW, {dollars(-line.amount if line else Decimal(0))}"
