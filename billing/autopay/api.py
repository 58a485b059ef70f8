from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Consent, Shape
from billing.autopay import enrolling
from billing.autopay.models import Autopay
from billing.payments.models import ONLINE_METHODS


class AutopaySerializer(serializers.ModelSerializer[Autopay]):
    method = serializers.CharField(source="saved_method")
    setup_url = serializers.CharField(
        source="saved_method.setup_url", allow_null=True, help_text="Open it in a browser."
    )

    class Meta:
        model = Autopay
        fields = ["status", "method", "setup_url", "authorization", "authorized_at"]


class AutopayTroubleSerializer(Shape):
    text = serializers.CharField()
    verification_url = serializers.CharField(
        allow_null=True, help_text="Where to confirm micro-deposits. If it is null, autopay must be set up again."
    )


class AutopayStateSerializer(Shape):
    autopay = AutopaySerializer(allow_null=True)
    trouble = AutopayTroubleSerializer(allow_null=True, help_text="Why the latest autopay is not on.")
    authorization = serializers.CharField(help_text="Show this before the customer agrees.")


class StartAutopaySerializer(Shape):
    method = serializers.ChoiceField(ONLINE_METHODS)
    authorize = Consent()


class AutopayView(AccountView):
    serializer_class = AutopayStateSerializer

    @extend_schema(summary="Whether autopay is on")
    def get(self, request: Request, **path: Any) -> Response:
        state = {
            "autopay": enrolling.active_autopay(self.account),
            "trouble": enrolling.trouble_with_autopay(self.account, self.today),
            "authorization": enrolling.authorization(),
        }
        return self.reply(state)

    @extend_schema(
        summary="Start or change autopay", request=StartAutopaySerializer, responses={201: AutopaySerializer}
    )
    def post(self, request: Request, **path: Any) -> Response:
        method = self.given(StartAutopaySerializer)["method"]
        return Response(
            AutopaySerializer(enrolling.start_autopay(self.account, method, self.user, self.today)).data, 201
        )

    @extend_schema(summary="Cancel autopay")
    def delete(self, request: Request, **path: Any) -> Response:
        enrolling.cancel_autopay(self.account, self.user, self.today)
        return Response(status=204)
