from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Consent, Shape
from billing.enrollment import switching
from billing.enrollment.models import RateEnrollment
from billing.moved import moved_names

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

    class Meta:
        model = RateEnrollment
        fields = ["rate_code", "start_date", "cause", "stay_end_date"]


class SwitchSerializer(Shape):
    rate_code = serializers.CharField(max_length=10)
    accept_terms = Consent()
    vehicle = serializers.CharField(max_length=100, default="", allow_blank=True)
    leave_for_good = serializers.BooleanField(default=False, help_text="Needed to leave a closed rate.")


class RateChange(AccountView):
    serializer_class = EnrollmentSerializer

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
