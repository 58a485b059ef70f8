from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Consent, Money, Shape
from accounts.api.idempotency import idempotent
from accounts.customers.rights import Power
from billing.agreements import agreeing
from billing.agreements.models import Agreement
from billing.agreements.renegotiating import offer_new_terms, renegotiate


class OfferSerializer(serializers.ModelSerializer[Agreement]):
    instalments = serializers.ListField(child=Money())

    class Meta:
        model = Agreement
        fields = ["amount", "down_payment", "down_payment_date", "instalments", "terms"]


class AgreementSerializer(OfferSerializer):
    unbilled = Money(help_text="Still owed, and not part of the balance.")

    class Meta(OfferSerializer.Meta):
        fields = [
            "id",
            "status",
            "start_date",
            "end_date",
            "instalments_billed",
            "unbilled",
            *OfferSerializer.Meta.fields,
        ]


class OfferQuerySerializer(Shape):
    instalments = serializers.IntegerField(default=None, help_text="The default is the most allowed.")


class AcceptSerializer(Shape):
    instalments = serializers.IntegerField()
    amount = Money(help_text="From the offer. If it has changed since, the request is refused.")
    accept_terms = Consent()


class Offer(AccountView):
    serializer_class = OfferSerializer

    @extend_schema(summary="The payment agreement on offer", parameters=[OfferQuerySerializer])
    def get(self, request: Request, **path: Any) -> Response:
        instalments = self.given(OfferQuerySerializer, request.query_params)["instalments"]
        return self.reply(agreeing.offer(self.account, instalments, self.today))


class Renegotiation(AccountView):
    power = Power.PAY
    serializer_class = OfferSerializer

    @extend_schema(summary="New terms for the agreement, which can be had once", parameters=[OfferQuerySerializer])
    def get(self, request: Request, **path: Any) -> Response:
        instalments = self.given(OfferQuerySerializer, request.query_params)["instalments"]
        return self.reply(offer_new_terms(self.account, instalments, self.today))

    @extend_schema(summary="Accept the new terms", request=AcceptSerializer, responses={201: AgreementSerializer})
    @idempotent
    def post(self, request: Request, **path: Any) -> Response:
        given = self.given(AcceptSerializer)
        made = renegotiate(self.account, given["instalments"], self.user, self.today, amount=given["amount"])
        return Response(AgreementSerializer(made).data, 201)


class Agreements(AccountView):
    power = Power.PAY
    serializer_class = AgreementSerializer

    @extend_schema(summary="Payment agreements, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(self.account.agreements.all())

    @extend_schema(summary="Accept the offer", request=AcceptSerializer, responses={201: serializer_class})
    @idempotent
    def post(self, request: Request, **path: Any) -> Response:
        given = self.given(AcceptSerializer)
        return self.reply(
            agreeing.accept(self.account, given["instalments"], given["amount"], self.user, self.today), 201
        )
