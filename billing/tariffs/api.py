from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Figure, Shape, View
from accounts.periods import Month
from billing.tariffs.library import current_book
from billing.tariffs.published import published_lists, published_rates, published_riders


class PriceSerializer(Shape):
    description = serializers.CharField(source="label")
    season = serializers.CharField(allow_blank=True)
    price = Figure(allow_null=True)
    per = serializers.CharField()
    sheet = serializers.CharField()


class PublishedRateSerializer(Shape):
    code = serializers.CharField(source="rate_code.code")
    name = serializers.CharField(source="rate_code.name")
    group = serializers.CharField(source="rate.group")
    summary = serializers.CharField(source="rate.summary")
    terms = serializers.ListField(child=serializers.CharField())
    prices = PriceSerializer(many=True)


class PublishedRiderSerializer(Shape):
    code = serializers.CharField(source="rider.line_code")
    name = serializers.CharField(source="rider.name")
    explanation = serializers.CharField(source="rider.explanation")
    prices = PriceSerializer(many=True)


class PublishedListSerializer(Shape):
    code = serializers.CharField(source="list.schedule")
    name = serializers.CharField(source="list.name")
    explanation = serializers.CharField(source="list.explanation", allow_blank=True)
    prices = PriceSerializer(many=True)


class TariffSerializer(Shape):
    billing_month = serializers.CharField()
    rates = PublishedRateSerializer(many=True)
    riders = PublishedRiderSerializer(many=True)
    other_schedules = PublishedListSerializer(many=True)


class PublicRates(View):
    permission_classes = [AllowAny]
    serializer_class = TariffSerializer

    @extend_schema(summary="Today's rates and riders")
    def get(self, request: Request) -> Response:
        book, month = current_book(), Month.of(self.today)
        riders = [{"rider": rider, "prices": prices} for rider, prices in published_riders(book, month)]
        lists = [{"list": each, "prices": prices} for each, prices in published_lists(book, month)]
        rates = published_rates(book, month)
        return self.reply({"billing_month": month, "rates": rates, "riders": riders, "other_schedules": lists})
