from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Money, Shape, StaffView
from accounts.api.figures import Figures
from accounts.weather.areas import area_named
from billing.cutoffs import orders
from billing.cutoffs.conditions import enter_forecast
from billing.cutoffs.models import ServiceOrder
from billing.hooks import AlertKind

# The holds that last for days. Those of the moment, such as the weather, are told only to staff.
HOLD_CODES = [
    "agreement",
    "aid",
    "commission",
    "estimated",
    "medical",
    "moratorium",
    "our_failure",
    "powerpay",
    # This stands in for a hold that the caller may not know the reason for.
    "private",
]


class AlertSerializer(Shape):
    kind = serializers.ChoiceField([kind.value for kind in AlertKind])
    level = serializers.ChoiceField(["error", "warning", "info"])
    text = serializers.CharField()
    figures = Figures("text")
    link = serializers.CharField(allow_blank=True, help_text="The portal's page for it.")
    link_text = serializers.CharField(allow_blank=True)


class HoldSerializer(Shape):
    code = serializers.ChoiceField(HOLD_CODES)
    reason = serializers.CharField()
    figures = Figures("reason")
    last_date = serializers.DateField(allow_null=True, help_text="The last day that it holds, where that is known.")


class OutlookSerializer(Shape):
    stage = serializers.ChoiceField(["noticed", "held", "disconnected", "reconnecting"])
    headline = serializers.CharField()
    detail = serializers.CharField()
    figures = Figures("headline", "detail")
    amount = Money()
    earliest_date = serializers.DateField(allow_null=True)
    holds = HoldSerializer(many=True)
    ways = AlertSerializer(many=True, help_text="Ways to prevent it, besides paying.")
    commission_phone = serializers.CharField(help_text="The Commission's Consumer Services Division. Show it too.")


class OrderSerializer(serializers.ModelSerializer[ServiceOrder]):
    account = serializers.CharField()
    address = serializers.CharField(source="account.premises")
    meter = serializers.SerializerMethodField()

    class Meta:
        model = ServiceOrder
        fields = ["id", "action", "status", "account", "address", "meter", "created_at", "released_at", "note"]

    @extend_schema_field(serializers.CharField(allow_null=True))
    def get_meter(self, order: ServiceOrder) -> str | None:
        meter = order.account.premises.meter_on(timezone.localdate())
        return meter.number if meter else None


class ConfirmSerializer(Shape):
    method = serializers.ChoiceField(list(orders.METHODS.items()))
    after_hours = serializers.BooleanField(default=False, help_text="Only if the customer asked for it then.")


class ForecastSerializer(Shape):
    date = serializers.DateField()
    area = serializers.CharField(
        required=False, allow_null=True, help_text="A weather area's name. With none, it covers all."
    )
    low_f = serializers.DecimalField(4, 1, help_text="The lowest temperature in the next 24 hours.")
    heat_index_f = serializers.DecimalField(4, 1, help_text="The highest heat index of the day.")


class OrderView(StaffView):
    permission = "billing.change_serviceorder"
    serializer_class = OrderSerializer


class Orders(OrderView):
    @extend_schema(summary="Open orders, reconnections first", responses=OrderSerializer(many=True))
    def get(self, request: Request) -> Response:
        queue = ServiceOrder.objects.filter(status__in=ServiceOrder.OPEN).order_by("-action", "pk")
        return self.page_of(queue.select_related("account__premises").prefetch_related("account__premises__meters"))


class Release(OrderView):
    @extend_schema(summary="Check every protection again, just before acting", request=None)
    def post(self, request: Request, id: int) -> Response:
        return self.reply(orders.release(get_object_or_404(ServiceOrder, pk=id), self.user, timezone.now()))


class Confirm(OrderView):
    @extend_schema(summary="Report that the order was carried out", request=ConfirmSerializer)
    def post(self, request: Request, id: int) -> Response:
        order = get_object_or_404(ServiceOrder, pk=id)
        return self.reply(orders.confirm(order, by=self.user, today=self.today, **self.given(ConfirmSerializer)))


class Forecasts(StaffView):
    permission = "billing.add_forecast"
    serializer_class = ForecastSerializer

    @extend_schema(summary="Post the day's forecast")
    def post(self, request: Request) -> Response:
        given = self.given(ForecastSerializer)
        area = area_named(given["area"]) if given.get("area") else None
        forecast = enter_forecast(given["date"], given["low_f"], given["heat_index_f"], self.user, self.today, area)
        return self.reply(forecast)
