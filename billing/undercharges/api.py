from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Money, Shape
from accounts.api.figures import Figures
from accounts.api.idempotency import idempotent
from accounts.customers.rights import Power
from billing.undercharges.repaying import running_plans
from billing.undercharges.spreading import FEWEST_MONTHS, offer_for, spread


class UnderchargeIncreaseSerializer(Shape):
    description = serializers.CharField(source="charge.entry.description")
    bill = serializers.IntegerField(source="charge.entry.bill_id", allow_null=True, help_text="Its corrected bill.")
    amount = Money()


class UnderchargeOfferSerializer(Shape):
    amount = Money()
    most_months = serializers.IntegerField(help_text="As many as the undercharge ran.")
    increases = UnderchargeIncreaseSerializer(many=True)
    headline = serializers.CharField()
    terms = serializers.ListField(child=serializers.CharField())
    figures = Figures("headline")


class UnderchargePlanSerializer(Shape):
    id = serializers.IntegerField()
    amount = Money()
    months = serializers.IntegerField()
    months_billed = serializers.IntegerField()
    unbilled = Money(help_text="Still owed, and not part of the balance.")
    parts_to_come = serializers.ListField(child=Money(), help_text="What each of the next bills adds.")
    start_date = serializers.DateField()


class UnderchargeSerializer(Shape):
    offer = UnderchargeOfferSerializer(allow_null=True)
    plans = UnderchargePlanSerializer(many=True, help_text="Those with parts still to be billed.")


class SpreadSerializer(Shape):
    months = serializers.IntegerField(min_value=FEWEST_MONTHS, help_text="Up to the offer's `most_months`.")
    amount = Money(help_text="From the offer. If it has changed since, the request is refused.")


class Undercharge(AccountView):
    power = Power.PAY
    serializer_class = UnderchargeSerializer

    @extend_schema(summary="An undercharge that can be spread over months, and any that has been")
    def get(self, request: Request, **path: Any) -> Response:
        return self._standing(200)

    @extend_schema(summary="Spread the undercharge", request=SpreadSerializer, responses={201: serializer_class})
    @idempotent
    def post(self, request: Request, **path: Any) -> Response:
        spread(self.account, by=self.user, today=self.today, **self.given(SpreadSerializer))
        return self._standing(201)

    def _standing(self, status: int) -> Response:
        return self.reply({"offer": offer_for(self.account), "plans": running_plans(self.account)}, status)
