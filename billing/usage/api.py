from typing import Any

from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, FileView, Instant, Kwh, Money, Shape
from accounts.remembering import only_reading
from billing.tariffs.library import current_book
from billing.usage.alerts import LARGEST_THRESHOLD, set_threshold, threshold_of
from billing.usage.downloads import FORMATS, usage_download
from billing.usage.history import UsageHistory
from billing.usage.selection import ZOOMS, select


class UsageQuerySerializer(Shape):
    zoom = serializers.ChoiceField(ZOOMS, default="year", help_text="Gives periods, days or intervals.")
    day = serializers.DateField(default=None, help_text="A day in the span wanted. The default is the latest.")


class BarSerializer(Shape):
    start_at = Instant(source="start")
    end_at = Instant(source="end")
    delivered_kwh = Kwh(source="delivered_wh", allow_null=True, help_text="Null where there are no readings.")
    received_kwh = Kwh(source="received_wh")
    on_peak_kwh = Kwh(source="on_peak_wh")
    estimated_kwh = Kwh(source="estimated_wh")
    last_year_kwh = Kwh(source="last_year_wh", allow_null=True)
    cost = Money(allow_null=True, help_text="Null where a price is unknown.")


class UsageSerializer(Shape):
    earlier = serializers.DateField(allow_null=True, help_text="The `day` to ask for to go back.")
    later = serializers.DateField(allow_null=True)
    bars = BarSerializer(many=True)


class DownloadSerializer(Shape):
    kind = serializers.ChoiceField(FORMATS, help_text="xml is Green Button.")
    first_day = serializers.DateField(default=None)
    last_day = serializers.DateField(default=None)


class Usage(AccountView):
    serializer_class = UsageSerializer

    @extend_schema(summary="Usage and its cost, at one zoom level", parameters=[UsageQuerySerializer])
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        history = UsageHistory(current_book(), self.account, self.today)
        shown = select(history, **self.given(UsageQuerySerializer, request.query_params), with_costs=True)
        return self.reply(shown or {"earlier": None, "later": None, "bars": []})


class UsageDownload(FileView, AccountView):
    @extend_schema(
        summary="Readings as CSV or Green Button",
        parameters=[DownloadSerializer],
        responses={(200, "text/csv"): bytes, (200, "application/atom+xml"): bytes},
    )
    def get(self, request: Request, **path: Any) -> HttpResponse:
        return usage_download(self.account, timezone.now(), **self.given(DownloadSerializer, request.query_params))


class HighBillAlertSerializer(Shape):
    threshold = Money(min_value=1, max_value=LARGEST_THRESHOLD, allow_null=True, help_text="Null for no alert.")


class HighBillAlertView(AccountView):
    serializer_class = HighBillAlertSerializer

    @extend_schema(summary="The high-bill alert")
    def get(self, request: Request, **path: Any) -> Response:
        return self.reply({"threshold": threshold_of(self.account)})

    @extend_schema(summary="Set the high-bill alert")
    def put(self, request: Request, **path: Any) -> Response:
        set_threshold(self.account, self.given(HighBillAlertSerializer)["threshold"], self.user)
        return self.get(request)
