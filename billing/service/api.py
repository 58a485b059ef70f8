from typing import Any
from uuid import UUID

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Money, Shape, View
from accounts.api.figures import Figures, NamedFigureSerializer, figures_as_json
from accounts.customers.access import account_for
from accounts.customers.rights import Power
from accounts.sentences import figures_in
from billing.service import displacing, objecting, starting, stopping
from billing.service.models import Application, Displacement


class ApplicationSerializer(Shape):
    id = serializers.IntegerField(read_only=True, allow_null=True)
    name = serializers.CharField(max_length=120, help_text="A move keeps the old account's.")
    street = serializers.CharField(max_length=120)
    zip_code = serializers.RegexField(r"^[0-9]{5}(-[0-9]{4})?$")
    start_date = serializers.DateField()
    moving_from = serializers.CharField(max_length=10, default=None, allow_null=True, help_text="An account number.")
    stop_date = serializers.DateField(default=None, allow_null=True, help_text="Needed for a move.")
    preview = serializers.BooleanField(default=False, write_only=True, help_text="Only give the terms.")
    terms = serializers.ListField(child=serializers.CharField(), read_only=True, default=list)
    status = serializers.ChoiceField(Application.Status.choices, read_only=True, help_text="A preview is `waiting`.")
    answer = serializers.CharField(read_only=True)
    account = serializers.CharField(read_only=True, allow_null=True)
    deposit = serializers.SerializerMethodField(help_text="What `terms` ask for. Null if they name none.")
    figures = serializers.SerializerMethodField(help_text="Each amount and date in `terms` and `answer`.")
    may_call_off = serializers.SerializerMethodField()

    def to_representation(self, application: Application) -> dict[str, Any]:
        return super().to_representation(application) | {"terms": self._terms}

    @property
    def _terms(self) -> list[str]:
        return list(self.context.get("terms", []))

    @extend_schema_field(Money(allow_null=True))
    def get_deposit(self, application: Application) -> str | None:
        return next((f"{figure.value:.2f}" for figure in figures_in(self._terms) if figure.name == "deposit"), None)

    @extend_schema_field(NamedFigureSerializer(many=True))
    def get_figures(self, application: Application) -> list[Any]:
        return [*figures_as_json(self._terms), *application.answer_figures]

    def get_may_call_off(self, application: Application) -> bool:
        return application.pk is not None and starting.may_call_off(application, timezone.localdate())


class StopSerializer(Shape):
    stop_date = serializers.DateField(allow_null=True, help_text="Null calls it off.")
    mailing_address = serializers.CharField(max_length=200, default="", allow_blank=True, write_only=True)
    terms = serializers.ListField(child=serializers.CharField(), read_only=True)
    figures = Figures("terms")


class DisplacementSerializer(Shape):
    token = serializers.UUIDField(help_text="POST to displacements/{token}/ to object.")
    status = serializers.ChoiceField(Displacement.Status.choices)
    end_date = serializers.DateField(help_text="The first day without service, if the application goes ahead.")
    text = serializers.SerializerMethodField()
    may_object = serializers.SerializerMethodField()

    def get_text(self, displacement: Displacement) -> str:
        return displacing.what_may_happen(displacement) if displacement.is_in_prospect(timezone.localdate()) else ""

    def get_may_object(self, displacement: Displacement) -> bool:
        return displacement.may_object(timezone.localdate())


class ObjectionSerializer(Shape):
    words = serializers.CharField(max_length=objecting.LONGEST_OBJECTION, default="", allow_blank=True)


class Applications(View):
    serializer_class = ApplicationSerializer

    @extend_schema(summary="This login's applications for service", responses=serializer_class(many=True))
    def get(self, request: Request) -> Response:
        return self.page_of(self.user.applications.select_related("account", "moving_from"))

    @extend_schema(summary="Start or move service")
    def post(self, request: Request) -> Response:
        given = self.given(ApplicationSerializer)
        is_preview = given.pop("preview")
        if number := given["moving_from"]:
            old = account_for(self.user, number)
            given |= {"moving_from": old, "name": old.customer.name}
        application = Application(user=self.user, **given)
        today = starting.count_attempt(self.user, timezone.now())
        terms = starting.terms(application, today)
        if not is_preview:
            starting.apply(application, today)
        return Response(ApplicationSerializer(application, context={"terms": terms}).data)


class OneApplication(View):
    @extend_schema(summary="Call off an application, or the start that it was granted", responses={204: None})
    def delete(self, request: Request, id: int) -> Response:
        starting.call_off(get_object_or_404(self.user.applications, pk=id), self.today)
        return Response(status=204)


class Displacements(AccountView):
    serializer_class = DisplacementSerializer

    @extend_schema(summary="Others' applications that would end this service", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(displacing.in_prospect(self.account, self.today))


class OneDisplacement(View):
    permission_classes = [AllowAny]
    serializer_class = DisplacementSerializer

    @extend_schema(summary="One of those, by the token in its notice's link")
    def get(self, request: Request, token: UUID) -> Response:
        return self.reply(get_object_or_404(Displacement, token=token))

    @extend_schema(summary="Object: say that the customer is staying", request=ObjectionSerializer)
    def post(self, request: Request, token: UUID) -> Response:
        displacement = get_object_or_404(Displacement, token=token)
        words = self.given(ObjectionSerializer)["words"]
        by = self.user if request.user.is_authenticated else None
        return self.reply(objecting.object_to(displacement, words, by, self.today))


class Stop(AccountView):
    power = Power.HOLD
    serializer_class = StopSerializer

    @extend_schema(summary="When service stops, and what stopping would mean")
    def get(self, request: Request, **path: Any) -> Response:
        terms = stopping.what_stopping_means(self.account, self.today)
        return self.reply({"stop_date": self.account.move_out_date, "terms": terms})

    @extend_schema(summary="Stop service, or call that off")
    def put(self, request: Request, **path: Any) -> Response:
        self.account = stopping.stop_service(self.account, by=self.user, today=self.today, **self.given(StopSerializer))
        return self.get(request)
