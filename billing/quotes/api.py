from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Kwh, Money, Shape, View
from accounts.limits import client_address
from billing.quotes.calculator import calculate
from billing.quotes.quoting import Quote


class QuotedMonthSerializer(Shape):
    billing_month = serializers.CharField(source="period.billing_month")
    first_day = serializers.DateField(source="period.start")
    last_day = serializers.DateField(source="period.last_day")
    delivered_kwh = Kwh(source="used_wh")
    total = Money()


class QuoteSerializer(Shape):
    code = serializers.CharField(source="rate_code.code")
    name = serializers.CharField(source="rate_code.name")
    total = serializers.SerializerMethodField()
    objection = serializers.CharField(allow_blank=True, help_text="Why it does not qualify, or has no total.")
    months = QuotedMonthSerializer(source="bills", many=True)

    @extend_schema_field(Money(allow_null=True))
    def get_total(self, quote: Quote) -> str | None:
        return str(quote.total) if quote.bills else None


class CalculatorSerializer(Shape):
    file = serializers.FileField()
    read_day = serializers.IntegerField(min_value=1, max_value=31, default=1)
    living_quarters = serializers.IntegerField(min_value=1, max_value=999, default=1)
    service_level = serializers.IntegerField(min_value=1, max_value=6, default=6, help_text="6 is a home.")
    meter = serializers.CharField(max_length=100, default="", allow_blank=True)


class CalculationSerializer(Shape):
    prices = serializers.CharField(help_text="The billing month whose prices were used.")
    delivered_kwh = Kwh(source="readings.delivered.total_wh")
    quotes = QuoteSerializer(many=True)
    notes = serializers.ListField(child=serializers.CharField())


class Calculator(View):
    permission_classes = [AllowAny]
    parser_classes = [MultiPartParser]
    serializer_class = CalculationSerializer

    @extend_schema(summary="Compare rates on a usage file, which is not kept", request=CalculatorSerializer)
    def post(self, request: Request) -> Response:
        given = self.given(CalculatorSerializer)
        return self.reply(calculate(address=client_address(request._request), now=timezone.now(), **given))
