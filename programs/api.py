from collections.abc import Iterator
from typing import Any

from django import forms
from django.urls import URLPattern, path
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import ValidationError
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView
from accounts.api.idempotency import idempotent
from accounts.api.parsers import ShallowJSONParser
from programs.action_bodies import body_to_describe, body_to_read, name_of
from programs.base import Action, Program, in_order
from programs.offers import Offer
from programs.serializers import PROGRAM_SLUGS, OutcomeSerializer, ProgramDetailSerializer, ProgramSerializer
from programs.serializers import ActionSerializer as ActionSerializer
from programs.serializers import LinkSerializer as LinkSerializer
from programs.views import find


class Programs(AccountView):
    serializer_class = ProgramSerializer

    @extend_schema(summary="Every program, and what it would mean", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of([Offer(program, self.account, self.user, self.today) for program in in_order(self.account)])


class OneProgram(AccountView):
    serializer_class = ProgramDetailSerializer

    @extend_schema(
        summary="One program's status, and what can be done next",
        parameters=[OpenApiParameter("slug", str, "path", enum=PROGRAM_SLUGS)],
    )
    def get(self, request: Request, slug: str, **path: Any) -> Response:
        return self.reply(Offer(find(slug), self.account, self.user, self.today))


def _view_of(program: Program, action: type[Action]) -> type[AccountView]:
    body = body_to_read(action)

    def post(view: AccountView, request: Request, **path: Any) -> Response:
        given = view.given(body)
        form = action(view.account, view.user, view.today, given, given)
        if refusal := form.barrier():
            raise refusal
        if given["preview"]:
            form.fields.pop("accept_terms", None)
        if not form.is_valid():
            raise ValidationError({field: [str(problem) for problem in found] for field, found in form.errors.items()})
        terms = form.terms()
        return view.reply({"terms": terms, "message": "" if given["preview"] else form.submit()})

    described = extend_schema(summary=f"{program.name}: {action.title.lower()}", request=body_to_describe(action))
    takes_a_file = any(isinstance(field, forms.FileField) for field in action.base_fields.values())
    members = {
        "post": described(idempotent(post) if action.moves_money else post),
        "power": action.power,
        "serializer_class": OutcomeSerializer,
        "parser_classes": [MultiPartParser if takes_a_file else ShallowJSONParser],
    }
    return type(name_of(action), (AccountView,), members)


def action_routes() -> Iterator[URLPattern]:
    for program in in_order():
        for action in program.actions:
            yield path(f"programs/{program.slug}/{action.slug}/", _view_of(program, action).as_view())
