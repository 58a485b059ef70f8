from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.periods import Month, Period, add_months
from accounts.quantities import in_kw, per_mwh
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.usage.readings import Readings
from billing.chores import Chore, Turn, one_by_one
from billing.hooks import Alert, AlertKind
from billing.rating.facts import Facts
from billing.tariffs.library import current_book
from programs.base import Action, Program, register
from programs.curtailment import credits
from programs.curtailment.details import CurtailmentDetailsSerializer, EventOutcome
from programs.curtailment.events import ENROLLMENT
from programs.curtailment.models import LEAST_KW, CurtailmentContract, Invitation, contract_on
from programs.inputs import Choice, Input, Limit
from programs.standing import Fact, State, Status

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

    def inputs(self) -> dict[str, Input]:
        inputs = super().inputs()
        inputs["event"].choices = [
            Choice(
                value=str(pk),
                label=each.event.in_words,
                help=say(_("Attest by %(attest_by_date)s."), attest_by_date=credits.attest_by(each)),
                limits=[Limit("obligated_hours", minimum=0, maximum=each.event.hours)],
            )
            for pk, each in self.open.items()
        ]
        return inputs

    def terms(self) -> list[str]:
        return ["This is true, and I will supply SPP's market data for it if asked. Those hours earn no credit."]

    def perform(self) -> str:
        invitation, hours = self.open[self.cleaned_data["event"]], self.cleaned_data["obligated_hours"]
        if hours > invitation.event.hours:
            raise Refusal("bad_hours", say(_("That event lasted %(hours)s hours."), hours=invitation.event.hours))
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
        told = _("The contract ends on %(end_date)s. You keep every credit that you have earned.")
        return [say(told, end_date=self.end_date())]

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
    details_serializer = CurtailmentDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return contract_on(account, today) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        why = _("It takes a contract, and %(least_kw)s that you can shed. Call us to apply.")
        yield Refusal("by_arrangement", say(why, least_kw=in_kw(LEAST_KW)))

    def effect(self, account: ServiceAccount, today: date) -> str:
        floor = current_book().item("VCS", "lowest_price", Month.of(today)).known_price
        told = _("Shedding %(least_kw)s would earn at least %(hourly_credit)s an hour.")
        return say(told, least_kw=in_kw(LEAST_KW), hourly_credit=floor * LEAST_KW / 1000)

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (contract := contract_on(account, today)):
            return None
        start_date = contract.requested_date + ENROLLMENT
        baseline = say("%(average_on_peak_kw)s", average_on_peak_kw=in_kw(contract.average_on_peak_kw))
        facts = [
            Fact("average_on_peak_kw", "Measured from", baseline),
            Fact("start_date", "In events from", start_date),
            *([Fact("end_date", "Until", contract.end_date)] if contract.end_date else []),
        ]
        latest = list(account.curtailments.select_related("event")[:12])
        readings = credits.readings_during(latest)
        events = []
        for invitation in latest:
            result = _result(invitation, readings, today)
            facts.append(Fact(f"event_{invitation.event_id}", invitation.event.in_words, result.text))
            events.append(_event_details(invitation, result))
        details = {
            "average_on_peak_kw": contract.average_on_peak_kw,
            "start_date": start_date,
            "end_date": contract.end_date,
            "events": events,
        }
        if contract.end_date:
            return Status("On", facts, state=State.ENDING, details=details)
        return Status("On", facts, state=State.ON if start_date <= today else State.STARTING, details=details)

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        credits.add_facts(periods, facts)

    def quote_settings(self) -> Mapping[str, Callable[[Facts, str], Facts]]:
        return {"curtailment": credits.with_event_from_text}

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        for each in account.curtailments.filter(event__date__gte=today).select_related("event"):
            told = _("Curtailment event: %(event)s, at %(price)s a MWh.")
            text = say(told, event=each.event.in_words, price=per_mwh(each.event.price))
            yield Alert("info", text, self.url(account), "See it", kind=AlertKind.CURTAILMENT_EVENT)
        for each in awaiting_attestation(account, today):
            told = _("Attest to the event of %(event)s by %(attest_by_date)s, or that month earns nothing.")
            text = say(told, event=each.event.in_words, attest_by_date=credits.attest_by(each))
            yield Alert("warning", text, self.url(account), "Attest", kind=AlertKind.CURTAILMENT_ATTESTATION)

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


class _Result(NamedTuple):
    outcome: EventOutcome
    text: str
    curtailed_kw: Decimal | None = None
    credit: Decimal | None = None


def _result(invitation: Invitation, readings: Readings, today: date) -> _Result:
    if invitation.event.date >= today:
        return _Result(EventOutcome.COMING, say(_("%(price)s a MWh"), price=per_mwh(invitation.event.price)))
    if invitation.excluded_reason:
        return _Result(EventOutcome.EXCLUDED, say(_("No credit: %(reason)s"), reason=invitation.excluded_reason))
    if credits.is_unattested(invitation):
        return _Result(EventOutcome.NOT_ATTESTED, _("Not attested"))
    kw = credits.curtailed_kw(invitation, readings)
    if kw is None:
        return _Result(EventOutcome.WAITING_FOR_READINGS, _("Waiting for readings"))
    line = credits.event_credit(invitation, readings)
    credit = -line.amount if line else Decimal(0)
    text = say("%(curtailed_kw)s, %(credit)s", curtailed_kw=in_kw(kw), credit=credit)
    return _Result(EventOutcome.MEASURED, text, curtailed_kw=kw, credit=credit)


def _event_details(invitation: Invitation, result: _Result) -> dict[str, object]:
    event = invitation.event
    return {
        "id": event.pk,
        "starts_at": event.instants[0],
        "hours": event.hours,
        "price_per_mwh": event.price,
        "outcome": result.outcome,
        "excluded_reason": invitation.excluded_reason,
        "attest_by_date": credits.attest_by(invitation) if credits.is_unattested(invitation) else None,
        "curtailed_kw": result.curtailed_kw,
        "credit": result.credit,
    }
