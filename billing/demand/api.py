from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Figure, Instant, Shape
from accounts.api.figures import NamedFigureSerializer
from accounts.periods import DAY, Period, local_time
from accounts.refusals import Refusal
from accounts.usage.readings import kwh
from billing.demand.report import demand_by_period, pick
from billing.rating.determinants import half_hour_watts
from billing.tariffs.api import BillingMonth
from billing.tariffs.library import current_book
from billing.usage.history import UsageHistory


class ChargedSerializer(Shape):
    description = serializers.CharField(source="label")
    kw = Figure()
    why = serializers.CharField()
    figures = NamedFigureSerializer(many=True, help_text="Those in `why`. A bill from release 1 has none.")
    ratchet_month = BillingMonth(allow_null=True, help_text="The earlier bill whose peak is being paid for.")
    ratchet_until = BillingMonth(allow_null=True, help_text="The last billing month in which it counts.")


class PeriodDemandSerializer(Shape):
    billing_month = BillingMonth(source="period.billing_month")
    first_day = serializers.DateField(source="period.start")
    last_day = serializers.DateField(source="period.last_day")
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


class PeakDayQuerySerializer(Shape):
    day = serializers.DateField(default=None, help_text="A day in the period wanted. The default is the last billed.")


class HalfHourSerializer(Shape):
    start_at = Instant()
    kw = Figure()


class PeakDaySerializer(Shape):
    period = PeriodDemandSerializer()
    half_hours = HalfHourSerializer(many=True)


class PeakDay(AccountView):
    serializer_class = PeakDaySerializer

    @extend_schema(summary="Each half-hour of the day on which a period peaked", parameters=[PeakDayQuerySerializer])
    def get(self, request: Request, **path: Any) -> Response:
        wanted = self.given(PeakDayQuerySerializer, request.query_params)["day"]
        periods = demand_by_period(UsageHistory(current_book(), self.account, self.today))
        if not periods:
            raise Refusal("no_demand", _("Your demand appears once your meter has sent readings by the hour or finer."))
        shown = pick(periods, wanted)
        day = local_time(shown.peak.at).date()
        starts, watts = half_hour_watts(shown.readings, Period(day, day + DAY))
        half_hours = [
            {"start_at": start, "kw": kwh(average)}
            for start, average in zip(starts.tolist(), watts.tolist(), strict=True)
        ]
        return self.reply({"period": shown, "half_hours": half_hours})
