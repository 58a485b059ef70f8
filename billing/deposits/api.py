from typing import Any

from django.http import Http404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Money, Shape
from accounts.api.idempotency import idempotent
from billing.deposits.interest import held
from billing.deposits.models import CASH_OPTIONS, Deposit
from billing.deposits.requiring import choose_how_to_pay


class DepositSerializer(serializers.ModelSerializer[Deposit]):
    held = serializers.SerializerMethodField()

    class Meta:
        model = Deposit
        fields = ["amount", "basis", "option", "required_date", "charged", "held", "interest_paid", "closed_date"]

    @extend_schema_field(Money())
    def get_held(self, deposit: Deposit) -> str:
        return str(held(deposit))


class DepositOptionSerializer(Shape):
    option = serializers.ChoiceField([option.value for option in CASH_OPTIONS])


class DepositView(AccountView):
    serializer_class = DepositSerializer

    @extend_schema(summary="The latest deposit, if there has been one")
    def get(self, request: Request, **path: Any) -> Response:
        if not (deposit := self.account.deposits.first()):
            raise Http404
        return self.reply(deposit)

    @extend_schema(summary="Choose how to pay the deposit", request=DepositOptionSerializer)
    @idempotent
    def post(self, request: Request, **path: Any) -> Response:
        option = self.given(DepositOptionSerializer)["option"]
        return self.reply(choose_how_to_pay(self.account, option, self.user, self.today))
