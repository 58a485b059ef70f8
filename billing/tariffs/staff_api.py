"""The tariff's versions, for staff."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Shape, StaffView
from accounts.periods import Month
from billing.tariffs.api import BillingMonth, PriceSerializer
from billing.tariffs.models import TariffVersion
from billing.tariffs.price_list import ListedPrice, listed_prices, name_of
from billing.tariffs.reviewing import due_for_review, record_review


class GivenMonth(BillingMonth):
    """A year and month, such as 2026-07."""

    def run_validation(self, data: Any = serializers.empty) -> Any:
        text = super().run_validation(data)
        try:
            return Month.parse(text)
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None


class NamedPriceSerializer(PriceSerializer):
    key = serializers.SerializerMethodField(help_text="What to call it when superseding the version.")

    def get_key(self, price: ListedPrice) -> str:
        return name_of(price.path)


class TariffVersionSerializer(Shape):
    id = serializers.IntegerField()
    schedule = serializers.CharField()
    name = serializers.CharField(source="version.name")
    sheet = serializers.CharField(source="version.sheet")
    first_month = BillingMonth()
    is_first_month_assumed = serializers.BooleanField(source="version.first_month_assumed")
    is_interim = serializers.BooleanField(source="version.interim")
    edition = serializers.IntegerField(help_text="Above zero if it superseded another version.")
    supersedes = serializers.IntegerField(source="supersedes_id", allow_null=True)
    reason = serializers.CharField(allow_blank=True, help_text="Why it superseded that one.")
    reviewed_date = serializers.DateField(allow_null=True)
    review_month = BillingMonth(help_text="When it is next due for review.")
    prices = serializers.SerializerMethodField()

    @extend_schema_field(NamedPriceSerializer(many=True))
    def get_prices(self, row: TariffVersion) -> Any:
        return NamedPriceSerializer(listed_prices(row.version), many=True).data


class VersionFilterSerializer(Shape):
    schedule = serializers.CharField(max_length=30, required=False, help_text="Only this one, such as FCA.")
    due_for_review = serializers.BooleanField(default=False, help_text="Only those, with the most changeable first.")


class TariffVersions(StaffView):
    permission = "billing.view_tariffversion"
    serializer_class = TariffVersionSerializer

    @extend_schema(
        summary="Tariff versions, superseded ones included",
        parameters=[VersionFilterSerializer],
        responses=serializer_class(many=True),
    )
    def get(self, request: Request) -> Response:
        given = self.given(VersionFilterSerializer, request.query_params)
        rows = due_for_review(self.today) if given["due_for_review"] else list(TariffVersion.objects.all())
        if "schedule" in given:
            rows = [row for row in rows if row.schedule == given["schedule"].upper()]
        return self.page_of(rows)


class TariffReviewSerializer(Shape):
    versions = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**31),
        min_length=1,
        max_length=500,
        help_text="Their ids.",
    )
    next_review = GivenMonth(required=False, help_text="By default, each is due again after its usual interval.")
    note = serializers.CharField(max_length=500, default="", allow_blank=True)


class ReviewedSerializer(Shape):
    versions = TariffVersionSerializer(many=True)


class TariffReviews(StaffView):
    permission = "billing.add_tariffversion"
    serializer_class = ReviewedSerializer

    @extend_schema(summary="Record tariff versions as reviewed and unchanged", request=TariffReviewSerializer)
    def post(self, request: Request) -> Response:
        given = self.given(TariffReviewSerializer)
        rows = [get_object_or_404(TariffVersion, pk=pk) for pk in dict.fromkeys(given.pop("versions"))]
        record_review(rows, self.user, self.today, **given)
        return self.reply({"versions": rows})
