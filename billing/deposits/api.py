from typing import Any

from django.http import Http404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Money, Shape
from accounts.api.figures import NamedFigureSerializer, figures_as_json
from accounts.api.idempotency import idempotent
from billing.deposits.interest import held
from billing.deposits.models import CASH_OPTIONS, Deposit
from billing.deposits.refund_terms import refund_terms
from billing.deposits.requiring import alternatives, choose_how_to_pay
from billing.deposits.security import Security, latest_security


class DepositChoiceSerializer(Shape):
    option = serializers.ChoiceField(Deposit.Option.choices)
    name = serializers.CharField()


class DepositPartSerializer(serializers.ModelSerializer[Deposit]):
    held = serializers.SerializerMethodField()
    option_name = serializers.CharField(source="get_option_display")
    figures = NamedFigureSerializer(source="basis_figures", many=True, help_text="Each figure in `basis`.")

    class Meta:
        model = Deposit
        fields = [
            *("is_supplement", "amount", "basis", "grounds", "option", "option_name", "required_date", "charged"),
            *("held", "interest_paid", "figures"),
        ]

    @extend_schema_field(Money())
    def get_held(self, deposit: Deposit) -> str:
        return str(held(deposit))


class DepositSerializer(serializers.ModelSerializer[Deposit]):
    """Its sums of money include any supplements. The rest is of the latest part."""

    held = serializers.SerializerMethodField()
    option_name = serializers.CharField(source="get_option_display")
    options = serializers.SerializerMethodField(help_text="The ways to pay that can still be chosen here.")
    alternatives = serializers.SerializerMethodField(help_text="What can stand in place of cash, by calling us.")
    refund_terms = serializers.SerializerMethodField(help_text="When it comes back. It is empty once it has.")
    figures = serializers.SerializerMethodField(help_text="Each figure in `refund_terms` and `basis`.")
    parts = serializers.SerializerMethodField(help_text="The first deposit, and then each supplement.")

    class Meta:
        model = Deposit
        fields = [
            *("amount", "basis", "grounds", "option", "option_name", "required_date", "charged", "held"),
            *("interest_paid", "closed_date", "options", "alternatives", "refund_terms", "figures", "parts"),
        ]

    def to_representation(self, deposit: Deposit) -> dict[str, Any]:
        self._security = latest_security(deposit.account) or Security([deposit])
        sums = {name: f"{getattr(self._security, name):.2f}" for name in ("amount", "charged", "interest_paid")}
        return super().to_representation(deposit) | sums

    @extend_schema_field(Money())
    def get_held(self, deposit: Deposit) -> str:
        return str(self._security.held)

    @extend_schema_field(DepositChoiceSerializer(many=True))
    def get_options(self, deposit: Deposit) -> list[dict[str, str]]:
        return _still_open(self._security, CASH_OPTIONS)

    @extend_schema_field(DepositChoiceSerializer(many=True))
    def get_alternatives(self, deposit: Deposit) -> list[dict[str, str]]:
        return _still_open(self._security, alternatives(deposit.account))

    def get_refund_terms(self, deposit: Deposit) -> str:
        return refund_terms(deposit)

    @extend_schema_field(NamedFigureSerializer(many=True))
    def get_figures(self, deposit: Deposit) -> list[dict[str, str | None]]:
        return [*figures_as_json(refund_terms(deposit)), *deposit.basis_figures]

    @extend_schema_field(DepositPartSerializer(many=True))
    def get_parts(self, deposit: Deposit) -> Any:
        return DepositPartSerializer(self._security.parts, many=True).data


def _still_open(security: Security, options: tuple[Deposit.Option, ...]) -> list[dict[str, str]]:
    if not security.to_choose_for:
        return []
    return [{"option": option.value, "name": option.label} for option in options]


class DepositOptionSerializer(Shape):
    option = serializers.ChoiceField([option.value for option in CASH_OPTIONS])


class DepositView(AccountView):
    serializer_class = DepositSerializer

    @extend_schema(summary="The latest deposit, if there has been one")
    def get(self, request: Request, **path: Any) -> Response:
        security = latest_security(self.account)
        if security is None:
            raise Http404
        return self.reply(security.latest)

    @extend_schema(summary="Choose how to pay the deposit", request=DepositOptionSerializer)
    @idempotent
    def post(self, request: Request, **path: Any) -> Response:
        option = self.given(DepositOptionSerializer)["option"]
        return self.reply(choose_how_to_pay(self.account, option, self.user, self.today))
