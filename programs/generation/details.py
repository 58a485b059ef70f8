from rest_framework import serializers

from accounts.api.base import Kwh, Money, Shape
from programs.exact import Exact
from programs.generation.models import PurchaseAgreement


class GeneratorAgreementSerializer(Shape):
    option = serializers.ChoiceField(PurchaseAgreement.Option.choices)
    sells_gross = serializers.BooleanField()
    source = serializers.ChoiceField(PurchaseAgreement.Source.choices)  # type: ignore[assignment]
    capacity_kw = Exact()
    start_date = serializers.DateField(allow_null=True)
    end_date = serializers.DateField(allow_null=True, help_text="The first day without it.")


class CreditMovementSerializer(Shape):
    date = serializers.DateField()
    description = serializers.CharField()
    amount = Money(help_text="Negative if it was spent, paid out or moved.")


class GenerationBillSerializer(Shape):
    billing_month = serializers.CharField()
    taken_kwh = Kwh(source="delivered_wh")
    sent_kwh = Kwh(source="received_wh")
    credit_earned = Money()


class GenerationDetailsSerializer(Shape):
    agreement = GeneratorAgreementSerializer(allow_null=True)
    next_agreement = GeneratorAgreementSerializer(allow_null=True, help_text="It takes over at the renewal.")
    credit = Money(allow_null=True, help_text="Net billing credit. Null for a generator that only sells.")
    credit_movements = CreditMovementSerializer(many=True, help_text="The last four, newest first.")
    bills = GenerationBillSerializer(many=True, help_text="The chart: up to 13 with energy sent, oldest first.")
