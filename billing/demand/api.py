from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Figure, Instant, Shape
from billing.demand.report import demand_by_period
from billing.tariffs.library import current_book
from billing.usage.history import UsageHistory


class ChargedSerializer(Shape):
    description = serializers.CharField(source="label")
    kw = Figure()
    why = serializers.CharField()
    ratchet_month = serializers.CharField(allow_null=True, help_text="The earlier bill whose peak is being paid for.")
    ratchet_until = serializers.CharField(allow_null=True, help_text="The last billing month in which it counts.")


class PeriodDemandSerializer(Shape):
    billing_month = serializers.CharField(source="period.billing_month")
    peak_kw = Figure(source="peak.kw")
    peak_at = Instant(source="peak.at")
    is_estimated = serializers.BooleanField(help_text="True if it comes from hourly readings.")
    bill = serializers.IntegerField(source="bill.pk", allow_null=True)
    charged = ChargedSerializer(many=True)


class Demand(AccountView):
    serializer_class = PeriodDemandSerializer

    @extend_schema(summary="Peaks and billed demand, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(demand_by_period(UsageHistory(current_book(), self.account, self.today))[::-1])
