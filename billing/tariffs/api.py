from typing import Any, get_args

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Figure, Shape, View
from accounts.api.figures import Figures
from accounts.periods import Month
from billing.rating.book import Book
from billing.rating.rates import Condition, Group
from billing.rating.schedules import Rider, Tax
from billing.tariffs.library import current_book
from billing.tariffs.price_list import ListedPrice, listed_prices
from billing.tariffs.published import published_lists, published_rates, published_riders


class BillingMonth(serializers.RegexField):
    """A year and month, such as 2026-07."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(r"^[0-9]{4}-[0-9]{2}$", **kwargs)


class PriceSerializer(Shape):
    description = serializers.CharField(source="label")
    season = serializers.CharField(allow_blank=True, help_text="A heading to group prices under.")
    price = Figure(allow_null=True, help_text="Null where the tariff gives no figure.")
    per = serializers.CharField(help_text="Such as kWh, kW, month or percent. A new tariff may bring others.")
    spelled = serializers.CharField(help_text="The price and its unit, in words.")
    sheet = serializers.CharField()
    rider_class = serializers.SerializerMethodField(help_text="A rider's price is for the rates of this class.")

    def get_rider_class(self, price: ListedPrice) -> str | None:
        return str(price.path[1]) if price.path[0] == "factors" else None


class PublishedRateSerializer(Shape):
    code = serializers.CharField(source="rate_code.code")
    other_codes = serializers.ListField(
        source="rate_code.also", child=serializers.CharField(), help_text="Others that a paper bill may show for it."
    )
    name = serializers.CharField(source="rate_code.name")
    schedule = serializers.CharField(source="rate.schedule")
    sheet = serializers.CharField(source="rate.sheet")
    group = serializers.ChoiceField(get_args(Group), source="rate.group")
    rider_class = serializers.CharField(source="rate_code.rider_class")
    summary = serializers.CharField(source="rate.summary")
    terms = serializers.ListField(child=serializers.CharField())
    figures = Figures("terms")
    requires = serializers.ListField(source="rate_code.requires", child=serializers.ChoiceField(get_args(Condition)))
    is_by_arrangement = serializers.BooleanField(source="rate_code.by_arrangement", help_text="It takes a call to us.")
    closed_since = BillingMonth(source="rate.closed_since", allow_null=True, help_text="Null if it is open.")
    stay_months = serializers.IntegerField(source="rate.stay_months", help_text="How long choosing it binds.")
    months_before_return = serializers.IntegerField(source="rate.months_before_return", help_text="After leaving it.")
    prices = PriceSerializer(many=True)


class RiderVersionSerializer(Shape):
    first_month = BillingMonth(source="rider.first_month")
    prices = PriceSerializer(many=True)


class PublishedRiderSerializer(Shape):
    code = serializers.CharField(source="rider.line_code")
    name = serializers.CharField(source="rider.name")
    schedule = serializers.CharField(source="rider.schedule")
    sheet = serializers.CharField(source="rider.sheet")
    explanation = serializers.CharField(source="rider.explanation")
    prices = PriceSerializer(many=True)
    versions = RiderVersionSerializer(many=True, help_text="Its earlier, present and coming prices.")


class PublishedListSerializer(Shape):
    code = serializers.CharField(source="list.schedule")
    name = serializers.CharField(source="list.name")
    sheet = serializers.CharField(source="list.sheet")
    explanation = serializers.CharField(source="list.explanation", allow_blank=True)
    prices = PriceSerializer(many=True)


class PublishedTaxSerializer(Shape):
    jurisdiction = serializers.CharField(source="schedule")
    name = serializers.CharField()
    franchise_percent = Figure()
    home_sales_percent = Figure()
    other_sales_percent = Figure()


class TariffSerializer(Shape):
    billing_month = BillingMonth()
    rates = PublishedRateSerializer(many=True)
    riders = PublishedRiderSerializer(many=True)
    other_schedules = PublishedListSerializer(many=True)
    taxes = PublishedTaxSerializer(many=True)


def _versions(book: Book, rider: Rider) -> list[dict[str, object]]:
    return [{"rider": version, "prices": listed_prices(version)} for version in book.history[rider.schedule]]


class PublicRates(View):
    permission_classes = [AllowAny]
    serializer_class = TariffSerializer

    @extend_schema(summary="Today's rates, riders and taxes")
    def get(self, request: Request) -> Response:
        book = current_book()
        month = Month.of(self.today)
        tariff = {
            "billing_month": month,
            "rates": published_rates(book, month),
            "riders": [
                {"rider": rider, "prices": prices, "versions": _versions(book, rider)}
                for rider, prices in published_riders(book, month)
            ],
            "other_schedules": [{"list": each, "prices": prices} for each, prices in published_lists(book, month)],
            "taxes": [each for each in book.in_force(month) if isinstance(each, Tax)],
        }
        return self.reply(tariff)
