from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.urls import URLPattern, path
from drf_spectacular.utils import extend_schema, extend_schema_field, inline_serializer
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Consent, Money, RefusalSerializer, Shape
from accounts.api.idempotency import idempotent
from accounts.api.parsers import ShallowJSONParser
from programs.base import Action, Program, in_order
from programs.offers import Offer
from programs.views import find


class ActionSerializer(Shape):
    action = serializers.CharField(source="slug", help_text="POST to programs/{program}/{action}/.")
    title = serializers.CharField()
    terms = serializers.SerializerMethodField(help_text="Show these first. With `preview`, a POST gives them in full.")

    def get_terms(self, action: Action) -> list[str]:
        return [] if action.is_previewed else action.terms()


class LinkSerializer(Shape):
    text = serializers.CharField()
    url = serializers.SerializerMethodField()

    def get_url(self, link: Any) -> str:
        return f"/api/v1{link.url}"


class ProgramSerializer(Shape):
    program = serializers.CharField(source="program.slug")
    name = serializers.CharField(source="program.name")
    summary = serializers.CharField(source="program.summary")
    is_on = serializers.BooleanField()
    status = serializers.CharField(source="status.label", allow_null=True)
    effect = serializers.CharField()
    barrier = RefusalSerializer(allow_null=True)


class ProgramDetailSerializer(ProgramSerializer):
    facts = serializers.SerializerMethodField()
    notes = serializers.ListField(source="status.notes", child=serializers.CharField(), default=list)
    links = LinkSerializer(source="status.links", many=True, default=list)
    actions = ActionSerializer(many=True)

    @extend_schema_field(serializers.DictField(child=serializers.CharField()))
    def get_facts(self, offer: Offer) -> dict[str, str]:
        facts = offer.status.facts if offer.status else []
        return {key: f"{value:.2f}" if isinstance(value, Decimal) else str(value) for key, _, value in facts}


class OutcomeSerializer(Shape):
    message = serializers.CharField(allow_blank=True, help_text="Empty for a preview.")
    terms = serializers.ListField(child=serializers.CharField())


class Programs(AccountView):
    serializer_class = ProgramSerializer

    @extend_schema(summary="Every program, and what it would mean", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of([Offer(program, self.account, self.user, self.today) for program in in_order(self.account)])


class OneProgram(AccountView):
    serializer_class = ProgramDetailSerializer

    @extend_schema(summary="One program's status, and what can be done next")
    def get(self, request: Request, slug: str, **path: Any) -> Response:
        return self.reply(Offer(find(slug), self.account, self.user, self.today))


def _api_field(field: forms.Field) -> "serializers.Field[Any, Any, Any, Any]":
    """For the schema, and to settle each value's JSON type. The form does the rest of the checking."""
    options: dict[str, Any] = {"required": field.required, "help_text": field.help_text or field.label}
    match field:
        case forms.BooleanField():
            return serializers.BooleanField(**options)
        case forms.DecimalField():
            return Money(**options)
        case forms.IntegerField():
            return serializers.IntegerField(**options)
        case forms.DateField():
            return serializers.DateField(**options)
        case forms.FileField():
            return serializers.FileField(**options)
    return serializers.CharField(allow_blank=not field.required, **options)


def _view_of(program: Program, action: type[Action]) -> type[AccountView]:
    fields = {name: _api_field(field) for name, field in action.base_fields.items()}
    fields["preview"] = serializers.BooleanField(default=False, help_text="Only give the terms, and do nothing.")
    if action.needs_consent:
        fields["accept_terms"] = Consent(required=False, help_text="Needed unless it is a preview.")
    name = f"{program.slug} {action.slug}".replace("-", " ").title().replace(" ", "")
    body = inline_serializer(name, fields)

    def post(view: AccountView, request: Request, **path: Any) -> Response:
        given = view.given(type(body))
        form = action(view.account, view.user, view.today, given, given)
        if refusal := form.barrier():
            raise refusal
        if given["preview"]:
            form.fields.pop("accept_terms", None)
        if not form.is_valid():
            raise ValidationError({field: [str(problem) for problem in found] for field, found in form.errors.items()})
        terms = form.terms()
        return view.reply({"terms": terms, "message": "" if given["preview"] else form.submit()})

    described = extend_schema(summary=f"{program.name}: {action.title.lower()}", request=body)
    takes_a_file = any(isinstance(field, forms.FileField) for field in action.base_fields.values())
    members = {
        "post": described(idempotent(post) if action.moves_money else post),
        "power": action.power,
        "serializer_class": OutcomeSerializer,
        "parser_classes": [MultiPartParser if takes_a_file else ShallowJSONParser],
    }
    return type(name, (AccountView,), members)


def action_routes() -> Iterator[URLPattern]:
    for program in in_order():
        for action in program.actions:
            yield path(f"programs/{program.slug}/{action.slug}/", _view_of(program, action).as_view())
