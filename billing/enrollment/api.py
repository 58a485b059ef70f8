from datetime import date
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Consent, Shape
from accounts.periods import DAY, Month
from billing.enrollment import switching
from billing.enrollment.eligibility import Choices
from billing.enrollment.models import RateEnrollment
from billing.moved import moved_names
from billing.tariffs.library import current_book

__getattr__ = moved_names(
    ComparedSerializer="billing.comparisons.api",
    ChoicesSerializer="billing.comparisons.api",
    Rates="billing.comparisons.api",
    HabitsSerializer="billing.comparisons.api",
    RepricedSerializer="billing.comparisons.api",
    HindsightSerializer="billing.comparisons.api",
    WhatIf="billing.comparisons.api",
    SinceTheSwitch="billing.comparisons.api",
)


class EnrollmentSerializer(serializers.ModelSerializer[RateEnrollment]):
    stay_end_date = serializers.DateField(
        source="bound_until_date", allow_null=True, help_text="The first day on which another rate may start."
    )
    rate_name = serializers.SerializerMethodField()
    cancel_by_date = serializers.SerializerMethodField(help_text="The last day on which it can be called off.")

    class Meta:
        model = RateEnrollment
        fields = ["rate_code", "rate_name", "start_date", "cause", "stay_end_date", "cancel_by_date"]

    def get_rate_name(self, enrollment: RateEnrollment) -> str:
        _, rate_code = current_book().rate(enrollment.rate_code, Month.of(timezone.localdate()))
        return rate_code.name

    def get_cancel_by_date(self, enrollment: RateEnrollment) -> date:
        return enrollment.start_date - DAY


class PendingChangeSerializer(Shape):
    pending = EnrollmentSerializer(allow_null=True)


class SwitchSerializer(Shape):
    rate_code = serializers.CharField(max_length=10, help_text="One that the account's rates/ lists with no barrier.")
    accept_terms = Consent()
    vehicle = serializers.CharField(
        max_length=100, default="", allow_blank=True, help_text="Its make and model, where the rate `needs_vehicle`."
    )
    leave_for_good = serializers.BooleanField(default=False, help_text="Needed to leave a closed rate.")


class RateChange(AccountView):
    serializer_class = EnrollmentSerializer

    @extend_schema(summary="The change of rate that is waiting to start", responses=PendingChangeSerializer)
    def get(self, request: Request, **path: Any) -> Response:
        return Response(PendingChangeSerializer(Choices(current_book(), self.account, self.today)).data)

    @extend_schema(summary="Switch at the next read day", request=SwitchSerializer, responses={201: serializer_class})
    def post(self, request: Request, **path: Any) -> Response:
        given = self.given(SwitchSerializer)
        declared = {name: given[name] for name in ("vehicle", "leave_for_good")}
        return self.reply(
            switching.switch_rate(self.account, given["rate_code"], self.user, self.today, **declared), 201
        )

    @extend_schema(summary="Cancel a change that has not started")
    def delete(self, request: Request, **path: Any) -> Response:
        switching.cancel_switch(self.account, self.user, self.today)
        return Response(status=204)
