"""What the API says of a program. All of it is read from an `Offer`, which decides what the caller may see."""

from decimal import Decimal
from typing import Any

from django.urls import resolve
from drf_spectacular.utils import extend_schema_field, inline_serializer
from rest_framework import serializers

from accounts.api.base import Money, RefusalSerializer, Shape
from accounts.api.figures import Figures
from programs.base import Action, Program, in_order
from programs.exact import Exact
from programs.inputs import InputType
from programs.offers import Offer
from programs.standing import Link, LinkKind, State

PROGRAM_SLUGS = [program.slug for program in in_order()]
_ACTION_SLUGS = sorted({action.slug for program in in_order() for action in program.actions})


class InputLimitSerializer(Shape):
    input = serializers.CharField(help_text="The `name` of another input of the same action.")
    minimum = Exact(allow_null=True)
    maximum = Exact(allow_null=True)


class InputChoiceSerializer(Shape):
    value = serializers.CharField(help_text="What to send.")
    label = serializers.CharField()  # type: ignore[assignment]
    help = serializers.CharField(allow_blank=True)
    limits = InputLimitSerializer(many=True, help_text="The range that this choice leaves for other inputs.")
    figures = Figures("label", "help")


class ActionInputSerializer(Shape):
    name = serializers.CharField(help_text="Its key in the body of the POST.")
    type = serializers.ChoiceField([each.value for each in InputType])
    label = serializers.CharField()  # type: ignore[assignment]
    help = serializers.CharField(allow_blank=True)
    is_required = serializers.BooleanField()
    is_hidden = serializers.BooleanField(help_text="There is nothing to ask this customer, so leave it out.")
    initial_value = serializers.CharField(source="initial", allow_null=True, help_text="The value to start with.")
    minimum = Exact(allow_null=True)
    maximum = Exact(allow_null=True)
    decimal_places = serializers.IntegerField(allow_null=True)
    max_length = serializers.IntegerField(allow_null=True)
    max_bytes = serializers.IntegerField(allow_null=True, help_text="For a file.")
    choices = InputChoiceSerializer(many=True, help_text="Those that are open to this account now.")
    figures = Figures("label", "help")


class ActionSerializer(Shape):
    action = serializers.ChoiceField(_ACTION_SLUGS, help_text="POST to programs/{program}/{action}/.")
    title = serializers.CharField()
    terms = serializers.ListField(
        child=serializers.CharField(), help_text="Show these first. With `preview`, a POST gives them in full."
    )
    figures = Figures("terms")
    inputs = ActionInputSerializer(many=True)
    needs_consent = serializers.BooleanField(help_text="Send `accept_terms` once the customer agrees to the terms.")
    is_previewed = serializers.BooleanField(help_text="Its terms depend on its inputs, so POST with `preview` first.")
    takes_idempotency_key = serializers.BooleanField(help_text="It moves money, so send an Idempotency-Key.")

    def get_terms(self, action: Action) -> list[str]:
        return [] if action.is_previewed else action.terms()

    def to_representation(self, action: Action) -> dict[str, Any]:
        # The terms can take many queries, so they are worked out once for both of the fields that read them.
        described = {
            "action": action.slug,
            "title": action.title,
            "terms": self.get_terms(action),
            "inputs": list(action.inputs().values()),
            "needs_consent": action.needs_consent,
            "is_previewed": action.is_previewed,
            "takes_idempotency_key": action.moves_money,
        }
        return super().to_representation(described)


class LinkSerializer(Shape):
    text = serializers.CharField()
    url = serializers.CharField(help_text="GET it for a file.")
    kind = serializers.ChoiceField([each.value for each in LinkKind])
    year = serializers.IntegerField(allow_null=True, help_text="For an attestation's route.")
    id = serializers.IntegerField(allow_null=True, help_text="For a certificate's route.")
    figures = Figures("text")

    def get_url(self, link: Any) -> str:
        return f"/api/v1{link.url}"

    def to_representation(self, link: Link) -> dict[str, Any]:
        route = resolve(link.url)
        described = {"text": link.text, "url": self.get_url(link), "kind": LinkKind(str(route.url_name))}
        return super().to_representation(route.kwargs | described)


class ProgramFactSerializer(Shape):
    key = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    text = serializers.CharField(source="spelled", help_text="The value, as the page writes it.")
    figures = Figures("label", "sentence")


def _details_key(program: Program) -> str:
    return program.slug.replace("-", "_")


def _details_by_program() -> Shape:
    fields: dict[str, Any] = {
        _details_key(program): program.details_serializer(allow_null=True)
        for program in in_order()
        if program.details_serializer
    }
    return inline_serializer("DetailsByProgram", fields)


_DetailsByProgram = type(_details_by_program())


class ProgramSerializer(Shape):
    program = serializers.ChoiceField(PROGRAM_SLUGS, source="program.slug")
    name = serializers.CharField(source="program.name")
    summary = serializers.CharField(source="program.summary")
    is_protection = serializers.BooleanField(source="program.is_protection", help_text="It guards against a shutoff.")
    is_on = serializers.BooleanField()
    is_private = serializers.BooleanField(help_text="This login may not know whether it is on, so it is shown as off.")
    status = serializers.CharField(source="status.label", allow_null=True)
    state = serializers.SerializerMethodField(help_text="What `status` says.")
    effect = serializers.CharField()
    barrier = RefusalSerializer(allow_null=True)
    figures = Figures("effect", "status.label")

    @extend_schema_field(serializers.ChoiceField([each.value for each in State]))
    def get_state(self, offer: Offer) -> str:
        return (offer.status.state if offer.status else State.OFF).value


class ProgramDetailSerializer(ProgramSerializer):
    facts = serializers.SerializerMethodField()
    labeled_facts = ProgramFactSerializer(source="status.facts", many=True, default=list)
    details = serializers.SerializerMethodField(help_text="Only this program's can be other than null.")
    notes = serializers.ListField(source="status.notes", child=serializers.CharField(), default=list)
    links = LinkSerializer(source="status.links", many=True, default=list)
    pay_amount = Money(source="status.pay", allow_null=True, help_text="If above zero, offer a button to pay it.")
    actions = ActionSerializer(many=True)
    figures = Figures("effect", "status.label", "status.notes")

    @extend_schema_field(serializers.DictField(child=serializers.CharField()))
    def get_facts(self, offer: Offer) -> dict[str, str]:
        facts = offer.status.facts if offer.status else []
        return {key: f"{value:.2f}" if isinstance(value, Decimal) else str(value) for key, _, value in facts}

    @extend_schema_field(_DetailsByProgram)
    def get_details(self, offer: Offer) -> dict[str, Any]:
        details = offer.status.details if offer.status else None
        return _DetailsByProgram({_details_key(offer.program): details}).data


class OutcomeSerializer(Shape):
    message = serializers.CharField(allow_blank=True, help_text="Empty for a preview.")
    terms = serializers.ListField(child=serializers.CharField())
    figures = Figures("message", "terms")
