from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, FileView, Money, Shape
from accounts.api.idempotency import idempotent
from accounts.customers.rights import Power
from billing.bills.api import ExtraSerializer
from billing.payments.models import ONLINE_METHODS, Payment
from billing.payments.paying import SAVED, start_payment
from billing.payments.receipts import applied_to, receipt_pdf


class PaySerializer(Shape):
    amount = Money()
    method = serializers.ChoiceField([*ONLINE_METHODS, (SAVED, "The saved method")])
    pay_ahead = serializers.BooleanField(default=False, help_text="Needed to pay more than is owed.")


class PaymentSerializer(serializers.ModelSerializer[Payment]):
    checkout_url = serializers.CharField(source="pay_url", allow_null=True, help_text="Open it in a browser to pay.")
    is_simulated = serializers.BooleanField()
    awaits_verification = serializers.BooleanField(
        help_text="It counts for nothing until the customer confirms their micro-deposits, at `checkout_url`."
    )
    is_held_up = serializers.BooleanField(help_text="By a fault of ours. It still counts from `paid_date`.")

    class Meta:
        model = Payment
        fields = [
            *("id", "amount", "method", "channel", "status", "paid_date", "problem", "is_simulated", "checkout_url"),
            *("awaits_verification", "is_held_up", "excused_to_date"),
        ]
        extra_kwargs = {"excused_to_date": {"help_text": "It failed on our side, so nothing is due before this day."}}


class ReceiptSerializer(PaymentSerializer):
    applied_to = serializers.SerializerMethodField()

    class Meta(PaymentSerializer.Meta):
        fields = [*PaymentSerializer.Meta.fields, "applied_to"]

    @extend_schema_field(ExtraSerializer(many=True))
    def get_applied_to(self, payment: Payment) -> list[dict[str, str]]:
        return [{"description": what, "amount": str(amount)} for what, amount in applied_to(payment)]


class Payments(AccountView):
    power = Power.PAY
    serializer_class = PaymentSerializer

    @extend_schema(summary="Payments, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(self.account.payments.all())

    @extend_schema(summary="Start a payment", request=PaySerializer, responses={201: serializer_class})
    @idempotent
    def post(self, request: Request, **path: Any) -> Response:
        return self.reply(
            start_payment(self.account, by=self.user, now=timezone.now(), **self.given(PaySerializer)), 201
        )


class Receipt(AccountView):
    serializer_class = ReceiptSerializer

    @extend_schema(summary="One payment, and what it settled")
    def get(self, request: Request, id: int, **path: Any) -> Response:
        return self.reply(get_object_or_404(self.account.payments, pk=id))


class ReceiptPdf(FileView, AccountView):
    @extend_schema(summary="The receipt as a PDF", responses={(200, "application/pdf"): bytes})
    def get(self, request: Request, id: int, **path: Any) -> HttpResponse:
        return receipt_pdf(get_object_or_404(self.account.payments, pk=id))
