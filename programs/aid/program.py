from collections.abc import Iterable
from datetime import date, timedelta

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from rest_framework import serializers

from accounts.api.base import Shape
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.periods import DAY
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.hooks import Alert, AlertKind, Hold
from billing.rating.schedules import Terms
from billing.tariffs.library import terms_on
from programs.aid.models import AidApplication
from programs.base import register
from programs.homes import is_home, only_for_homes, protected_through, what_a_hold_means
from programs.moves.links import linked_ids
from programs.moves.protection import Protection, ProtectionAction
from programs.standing import Fact, Status

# Our own limit, so that holds cannot follow one another for ever. Staff can start one sooner.
BETWEEN_HOLDS = timedelta(days=60)


def _applications(account: ServiceAccount) -> QuerySet[AidApplication]:
    return AidApplication.objects.filter(account__in=linked_ids(account, homes_only=True)).order_by("-pk")


def pending(account: ServiceAccount, today: date) -> AidApplication | None:
    return _applications(account).filter(last_date__gte=today).first()


def held_through(today: date) -> date:
    return today + timedelta(days=terms_on(today).aid_hold_days)


class Tell(ProtectionAction):
    slug, title = "join", "Tell us that you applied"
    is_joining = needs_consent = True
    power = Power.PROTECT
    agency = forms.CharField(label="Which agency or charity?", max_length=120)

    def terms(self) -> list[str]:
        return [
            "I have applied for help with this bill, and am waiting for an answer. You may check that with the agency.",
            say(
                _("There will be no cut-off through %(protected_through)s. The bill is still owed."),
                protected_through=held_through(self.today),
            ),
        ]

    def perform(self) -> str:
        through = held_through(self.today)
        AidApplication.objects.create(
            account=self.account, agency=self.cleaned_data["agency"], told_date=self.today, last_date=through
        )
        subject = say(_("Your service is protected through %(protected_through)s"), protected_through=through)
        self.program.tell(self.account, subject, self.terms()[1:], self.today)
        return protected_through(through)


class Decided(ProtectionAction):
    slug, title = "leave", "It has been decided"

    def terms(self) -> list[str]:
        return ["The hold ends, and any cut-off notice that you have applies again."]

    def perform(self) -> str:
        _applications(self.account).filter(last_date__gte=self.today).update(last_date=self.today - DAY)
        return "The hold has ended."


class AidDetailsSerializer(Shape):
    agency = serializers.CharField()
    protected_through = serializers.DateField()


@register
class Aid(Protection):
    slug = "aid"
    name = "Application for aid"
    position = 60
    summary = "If you have asked an agency or charity for help with your bill, we hold any cut-off while it decides."
    actions = [Tell, Decided]
    details_serializer = AidDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return pending(account, today) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        yield from only_for_homes(account)
        last = _applications(account).filter(told_date__gt=today - BETWEEN_HOLDS).first()
        if last and not by_staff:
            told = _("You have had this hold lately. Until %(again_date)s, call us to ask for another.")
            yield Refusal("held_lately", say(told, again_date=last.told_date + BETWEEN_HOLDS))

    def effect(self, account: ServiceAccount, today: date) -> str:
        return what_a_hold_means(account, held_through(today), today)

    def restore(self, account: ServiceAccount, today: date) -> bool:
        last = _applications(account).first()
        if last is None or held_through(last.told_date) < today:
            return False
        last.last_date = held_through(last.told_date)
        last.save()
        return True

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (found := pending(account, today)):
            return None
        facts = [
            Fact("agency", "Applied to", found.agency),
            Fact("protected_through", "Protected through", found.last_date),
        ]
        return Status("Protected", facts, details={"agency": found.agency, "protected_through": found.last_date})

    def holds(self, account: ServiceAccount, today: date) -> Iterable[Hold]:
        if found := pending(account, today):
            told = _("Your application for aid protects you through %(protected_through)s.")
            reason = say(told, protected_through=found.last_date)
            yield Hold("aid", reason, last_date=found.last_date)

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        if not (self.is_on(account, today) or self.barrier(account, today)):
            yield Alert("info", _how_to_get_it(terms_on(today)), self.url(account), "Tell us about it", AlertKind.AID)

    def protections_in_summary(self, account: ServiceAccount, terms: Terms) -> Iterable[str]:
        if is_home(account):
            yield _how_to_get_it(terms)


def _how_to_get_it(terms: Terms) -> str:
    told = _("If you have applied for help with the bill, tell us and we hold any cut-off for %(days)s days.")
    return say(told, days=terms.aid_hold_days)
