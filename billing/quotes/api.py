from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Kwh, Money, Shape, View
from accounts.api.errors import ErrorDetailSerializer, error_body
from accounts.api.figures import Figures
from accounts.files import UnreadableFile
from accounts.limits import client_address
from accounts.mappings.api import SampleSerializer
from accounts.upload_limits import MB, UPLOAD_BYTES
from accounts.usage.api import UsageMappingField
from billing.quotes.calculator import calculate, first_rows_of
from billing.quotes.quoting import Quote
from billing.tariffs.api import BillingMonth, PublishedRateSerializer
from billing.tariffs.published import PublishedRate


class QuotedMonthSerializer(Shape):
    billing_month = BillingMonth(source="period.billing_month")
    first_day = serializers.DateField(source="period.start")
    last_day = serializers.DateField(source="period.last_day")
    delivered_kwh = Kwh(source="used_wh")
    total = Money()


class QuoteSerializer(Shape):
    code = serializers.CharField(source="rate_code.code")
    name = serializers.CharField(source="rate_code.name")
    total = serializers.SerializerMethodField()
    objection = serializers.CharField(allow_blank=True, help_text="Why it does not qualify, or has no total.")
    figures = Figures("objection")
    months = QuotedMonthSerializer(source="bills", many=True)

    @extend_schema_field(Money(allow_null=True))
    def get_total(self, quote: Quote) -> str | None:
        return str(quote.total) if quote.bills else None


class CalculatorSerializer(Shape):
    file = serializers.FileField(
        help_text=f"Green Button XML, CSV or Excel, or a zip of one, up to {UPLOAD_BYTES // MB} MB."
    )
    read_day = serializers.IntegerField(
        min_value=1, max_value=31, default=1, help_text="The day of the month on which a billing period starts."
    )
    living_quarters = serializers.IntegerField(min_value=1, max_value=999, default=1, help_text="Homes on the meter.")
    service_level = serializers.IntegerField(
        min_value=1,
        max_value=6,
        default=6,
        help_text="6 is a home, 5 and 4 a business, 3 primary voltage, 2 a substation and 1 transmission.",
    )
    meter = serializers.CharField(
        max_length=100, default="", allow_blank=True, help_text="Only if the file holds several meters."
    )
    mapping = UsageMappingField(
        required=False, help_text="What a table's columns and clock are, as JSON. The rest is worked out."
    )


class CalculatedQuoteSerializer(QuoteSerializer):
    rate = serializers.SerializerMethodField()

    @extend_schema_field(PublishedRateSerializer)
    def get_rate(self, quote: Quote) -> dict[str, Any]:
        return PublishedRateSerializer(PublishedRate(quote.rate, quote.rate_code)).data


class FileNotesSerializer(Shape):
    format = serializers.CharField()
    read_as = serializers.ListField(child=serializers.CharField(), help_text="What was read, and as what.")
    assumptions = serializers.ListField(child=serializers.CharField(), help_text="Guesses and warnings. Show these.")
    left_out = serializers.ListField(child=serializers.CharField(), help_text="Rows, columns and meters not used.")
    figures = Figures("read_as", "assumptions", "left_out")
    mapping = UsageMappingField(allow_null=True, help_text="What a table was worked out to be, to fill in a form.")


class FileErrorDetailSerializer(ErrorDetailSerializer):
    sample = SampleSerializer(required=False, help_text="For a table. Show it, and send the file with a `mapping`.")


class FileErrorSerializer(Shape):
    error = FileErrorDetailSerializer()


class CalculationSerializer(Shape):
    file = FileNotesSerializer()
    prices = BillingMonth(help_text="The billing month whose prices were used.")
    delivered_kwh = Kwh(source="readings.delivered.total_wh")
    quotes = CalculatedQuoteSerializer(many=True)
    notes = serializers.ListField(child=serializers.CharField())
    figures = Figures("notes")
    price_notes = serializers.ListField(
        child=serializers.CharField(), help_text="Which of the prices are interim, assumed or past their review date."
    )


class Calculator(View):
    permission_classes = [AllowAny]
    parser_classes = [MultiPartParser]
    serializer_class = CalculationSerializer

    @extend_schema(
        summary="Compare rates on a usage file, which is not kept",
        request=CalculatorSerializer,
        responses={200: serializer_class, 422: FileErrorSerializer},
    )
    def post(self, request: Request) -> Response:
        given = self.given(CalculatorSerializer)
        try:
            return self.reply(calculate(address=client_address(request._request), now=timezone.now(), **given))
        except UnreadableFile as refusal:
            body = error_body(refusal.code, refusal.message)
            sample = first_rows_of(given["file"])
            if sample:
                body["error"]["sample"] = SampleSerializer(sample).data
            return Response(body, 422)
