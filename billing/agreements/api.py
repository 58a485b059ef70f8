from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Consent, Money, Shape
from accounts.api.figures import NamedFigureSerializer, figures_as_json
from accounts.api.idempotency import idempotent
from accounts.customers.rights import Power
from accounts.sentences import only_figures
from billing.agreements import agreeing
from billing.agreements.models import Agreement, split
from billing.agreements.renegotiating import may_renegotiate, offer_new_terms, renegotiate
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on


class _TermsSerializer(serializers.ModelSerializer[Agreement]):
    instalments = serializers.ListField(child=Money())
    figures = serializers.SerializerMethodField(help_text="The figures in `terms`, as they were agreed.")

    class Meta:
        model = Agreement
        fields = ["amount", "down_payment", "down_payment_date", "instalments", "terms", "figures", "replaces"]

    @extend_schema_field(NamedFigureSerializer(many=True))
    def get_figures(self, agreement: Agreement) -> list[dict[str, str | None]]:
        """The terms are stored as plain text, so their figures come from the agreement itself."""
        rest = agreement.amount - agreement.down_payment
        named = only_figures(
            down_payment=agreement.down_payment,
            down_payment_date=agreement.down_payment_date,
            rest=rest,
            installments=agreement.instalment_count,
            installment=split(rest, agreement.instalment_count)[0],
        )
        return figures_as_json(named)


class OfferSerializer(_TermsSerializer):
    most_instalments = serializers.SerializerMethodField()

    class Meta(_TermsSerializer.Meta):
        fields = [*_TermsSerializer.Meta.fields, "most_instalments"]

    def get_most_instalments(self, offer: Agreement) -> int:
        return terms_on(offer.start_date).most_instalments


class AgreementSerializer(_TermsSerializer):
    unbilled = Money(help_text="Still owed, and not part of the balance.")
    next_instalment = Money(help_text="What the next bill adds.")
    down_payment_owed = serializers.SerializerMethodField()
    may_renegotiate = serializers.SerializerMethodField(help_text="Whether agreements/renegotiation/ has an offer.")

    class Meta(_TermsSerializer.Meta):
        fields = [
            *("id", "status", "start_date", "end_date", "instalments_billed", "unbilled", "next_instalment"),
            *("lowered_by", "down_payment_owed", "may_renegotiate"),
            *_TermsSerializer.Meta.fields,
        ]

    @extend_schema_field(Money())
    def get_down_payment_owed(self, agreement: Agreement) -> str:
        is_active = agreement.status == Agreement.Status.ACTIVE
        owed = agreeing.down_payment_owed(agreement) if is_active else ZERO
        return f"{owed:.2f}"

    def get_may_renegotiate(self, agreement: Agreement) -> bool:
        is_active = agreement.status == Agreement.Status.ACTIVE
        return is_active and may_renegotiate(agreement.account, timezone.localdate())


@extend_schema_field({"type": "integer", "minimum": 1, "maximum": 60})
class _InstalmentCount(serializers.IntegerField):
    """The schema gives the widest that any tariff allows. The operation refuses by today's, and says what that is."""


class OfferQuerySerializer(Shape):
    instalments = _InstalmentCount(default=None, help_text="From 1 to the offer's `most_instalments`, the default.")


class AcceptSerializer(Shape):
    instalments = _InstalmentCount(help_text="From 1 to the offer's `most_instalments`.")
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
