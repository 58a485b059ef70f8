from typing import Any

from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, FileView, Instant, Kwh, Money, Shape
from accounts.api.figures import Figures
from accounts.remembering import only_reading
from billing.tariffs.library import current_book
from billing.usage.alerts import LARGEST_THRESHOLD, set_threshold, threshold_of
from billing.usage.downloads import FORMATS, LONGEST, usage_download
from billing.usage.history import UsageHistory
from billing.usage.hours import by_hour
from billing.usage.selection import ZOOMS, select


class DayQuerySerializer(Shape):
    day = serializers.DateField(default=None, help_text="A day in the span wanted. The default is the latest.")


class UsageQuerySerializer(DayQuerySerializer):
    zoom = serializers.ChoiceField(ZOOMS, default="year", help_text="Gives periods, days or intervals.")


class BarSerializer(Shape):
    first_day = serializers.DateField(source="days.start")
    last_day = serializers.DateField(source="days.last_day", help_text="The `day` to ask for to look closer.")
    start_at = Instant(source="start")
    end_at = Instant(source="end")
    delivered_kwh = Kwh(source="delivered_wh", allow_null=True, help_text="Null where there are no readings.")
    received_kwh = Kwh(source="received_wh")
    on_peak_kwh = Kwh(source="on_peak_wh")
    estimated_kwh = Kwh(source="estimated_wh")
    last_year_kwh = Kwh(source="last_year_wh", allow_null=True)
    cost = Money(allow_null=True, help_text="Null where a price is unknown.")
    last_year_cost = Money(allow_null=True, help_text="Only for a billing period that was billed a year before.")
    is_partial = serializers.BooleanField(help_text="Readings cover only some of it.")


class _SpanSerializer(Shape):
    first_day = serializers.DateField(source="shown.days.start", allow_null=True)
    last_day = serializers.DateField(source="shown.days.last_day", allow_null=True)
    earlier = serializers.DateField(
        source="shown.earlier", allow_null=True, help_text="The `day` to ask for to go back."
    )
    later = serializers.DateField(source="shown.later", allow_null=True)


class UsageSerializer(_SpanSerializer):
    """The days and the totals are null until the meter has sent readings."""

    delivered_kwh = Kwh(source="shown.delivered_wh", allow_null=True)
    received_kwh = Kwh(source="shown.received_wh", allow_null=True)
    on_peak_kwh = Kwh(source="shown.on_peak_wh", allow_null=True)
    estimated_kwh = Kwh(source="shown.estimated_wh", allow_null=True)
    cost = Money(source="shown.cost", allow_null=True, help_text="With tax. Null where a price is unknown.")
    unpriced = serializers.CharField(allow_blank=True, help_text="Why some of it has no cost.")
    figures = Figures("unpriced")
    bill = serializers.IntegerField(source="bill.pk", allow_null=True, help_text="When one billed period is shown.")
    bars = BarSerializer(many=True)


class DayByHourSerializer(Shape):
    day = serializers.DateField()
    hours = serializers.ListField(
        source="wh",
        child=Kwh(allow_null=True),
        min_length=24,
        max_length=24,
        help_text="The kWh of each hour on the clock, from midnight. Null where there are no readings.",
    )


class HeatMapSerializer(_SpanSerializer):
    """The dates are null until the meter has sent readings."""

    days = DayByHourSerializer(many=True, help_text="Empty unless the meter is read by the hour or finer.")


class DownloadSerializer(Shape):
    kind = serializers.ChoiceField(FORMATS, help_text="xml is Green Button.")
    first_day = serializers.DateField(
        default=None, help_text=f"A download holds up to {LONGEST.days:,} days, and by default as many as it can."
    )
    last_day = serializers.DateField(default=None, help_text="The default is the latest with readings.")


class Usage(AccountView):
    serializer_class = UsageSerializer

    @extend_schema(summary="Usage and its cost, at one zoom level", parameters=[UsageQuerySerializer])
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        history = UsageHistory(current_book(), self.account, self.today)
        shown = select(history, **self.given(UsageQuerySerializer, request.query_params), with_costs=True)
        bill = history.bill_for(shown.period) if shown and shown.zoom == "period" else None
        bars = shown.bars if shown else []
        return self.reply({"shown": shown, "bars": bars, "bill": bill, "unpriced": history.unpriced})


class HeatMap(AccountView):
    serializer_class = HeatMapSerializer

    @extend_schema(summary="One billing period's usage, by day and hour", parameters=[DayQuerySerializer])
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        day = self.given(DayQuerySerializer, request.query_params)["day"]
        shown = select(UsageHistory(current_book(), self.account, self.today), "period", day, with_costs=False)
        return self.reply({"shown": shown, "days": by_hour(shown.readings, shown.period) if shown else []})


class UsageDownload(FileView, AccountView):
    @extend_schema(
        summary="Readings as CSV or Green Button",
        parameters=[DownloadSerializer],
        responses={(200, "text/csv"): bytes, (200, "application/atom+xml"): bytes},
    )
    def get(self, request: Request, **path: Any) -> HttpResponse:
        return usage_download(self.account, timezone.now(), **self.given(DownloadSerializer, request.query_params))


class HighBillAlertSerializer(Shape):
    threshold = Money(
        min_value=1,
        max_value=LARGEST_THRESHOLD,
        allow_null=True,
        help_text=f"From 1 to {LARGEST_THRESHOLD:,} dollars, or null for no alert.",
    )


class HighBillAlertView(AccountView):
    serializer_class = HighBillAlertSerializer

    @extend_schema(summary="The high-bill alert")
    def get(self, request: Request, **path: Any) -> Response:
        return self.reply({"threshold": threshold_of(self.account)})

    @extend_schema(summary="Set the high-bill alert")
    def put(self, request: Request, **path: Any) -> Response:
        set_threshold(self.account, self.given(HighBillAlertSerializer)["threshold"], self.user)
        return self.get(request)
