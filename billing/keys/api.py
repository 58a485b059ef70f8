from datetime import date
from typing import Any

from django.http import Http404
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.cache import add_never_cache_headers
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.authentication import SessionAuthentication
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.authentication import AppToken
from accounts.api.base import AccountView, Figure, Instant, Kwh, Money, Shape
from accounts.customers.rights import Power
from accounts.periods import DAY, Period
from accounts.remembering import only_reading
from billing.keys import issuing
from billing.keys.authentication import ByUsageKey
from billing.keys.feed import ANY_HOUR, Feed
from billing.keys.models import LONGEST_NAME, UsageKey
from billing.tariffs.library import current_book
from billing.usage.history import Bar

MOST_DAYS = 7
_YEARS = range(1970, 3000)


class UsageKeySerializer(Shape):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=LONGEST_NAME, help_text="What will use it, such as Home Assistant.")
    made_by = serializers.EmailField(source="maker.email", read_only=True)
    made_date = serializers.DateField(read_only=True)
    last_used_date = serializers.DateField(read_only=True, allow_null=True)


class NewUsageKeySerializer(Shape):
    key = UsageKeySerializer()
    secret = serializers.CharField(help_text="It is never shown again. Send it as `Authorization: Bearer …`.")


class ReadingsQuerySerializer(Shape):
    first_day = serializers.DateField(default=None, help_text="The default is `last_day`, or the latest with readings.")
    last_day = serializers.DateField(default=None, help_text=f"The default is `first_day`. Up to {MOST_DAYS} days.")

    def validate(self, given: dict[str, date | None]) -> dict[str, Period | None]:
        first_day = given["first_day"] or given["last_day"]
        last_day = given["last_day"] or first_day
        if first_day is None or last_day is None:
            return {"days": None}
        if first_day.year not in _YEARS or last_day.year not in _YEARS:
            raise serializers.ValidationError(f"Ask for days in the years {_YEARS[0]} to {_YEARS[-1]}.")
        days = Period(first_day, last_day + DAY)
        if not 1 <= days.days <= MOST_DAYS:
            raise serializers.ValidationError({"last_day": f"Ask for 1 to {MOST_DAYS} days, starting on first_day."})
        return {"days": days}


class IntervalReadingSerializer(Shape):
    start_at = Instant(source="start")
    end_at = Instant(source="end")
    delivered_kwh = Kwh(source="delivered_wh", allow_null=True, help_text="Null if only exports were read.")
    exported_kwh = Kwh(source="received_wh")
    is_estimated = serializers.SerializerMethodField(help_text="Some of `delivered_kwh` is an estimate.")
    cost = Money(allow_null=True, help_text="How much the bill grew, fixed charges included. Null if not known.")

    def get_is_estimated(self, interval: Bar) -> bool:
        return interval.estimated_wh > 0


class ReadingsSerializer(Shape):
    first_day = serializers.DateField(source="days.start")
    last_day = serializers.DateField(source="days.last_day")
    delivered_kwh = Kwh(source="delivered_wh", help_text="The sum of the intervals.")
    exported_kwh = Kwh(source="received_wh")
    cost = Money(allow_null=True, help_text="Null if there are no readings, or a price is not known.")
    unpriced = serializers.CharField(allow_blank=True, help_text="Why a price is not known, if one is not.")
    intervals = IntervalReadingSerializer(many=True, help_text="Time with no reading is left out.")


class KwhPricePartSerializer(Shape):
    code = serializers.CharField(help_text="As on a bill's lines.")
    description = serializers.CharField()
    price = Figure(help_text="Dollars a kWh.")


class PricedStretchSerializer(Shape):
    start_at = Instant(source="start")
    end_at = Instant(source="end")
    price = Figure(source="next_kwh.price", help_text="Dollars for one more kWh, with riders and taxes.")
    includes = KwhPricePartSerializer(source="next_kwh.parts", many=True)
    rate_code = serializers.CharField()
    time_of_day = serializers.ChoiceField([ANY_HOUR, "on_peak", "off_peak", "super_off_peak"])
    kwh_left_in_block = Figure(
        source="next_kwh.kwh_left_in_block",
        allow_null=True,
        help_text="The price changes after this much more use. Null if it never does, or if no demand is known yet.",
    )
    has_demand_charge = serializers.BooleanField(help_text="If so, a new peak costs more than `price` says.")


class KwhPricesSerializer(Shape):
    now = PricedStretchSerializer()
    stretches = PricedStretchSerializer(many=True, help_text="From the start of this hour, through the next 24 hours.")


class UsageKeys(AccountView):
    serializer_class = UsageKeySerializer
    power = Power.PROTECT

    @extend_schema(summary="Usage keys: everyone's for the holder", responses=UsageKeySerializer(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(issuing.keys_for(self.account, self.user, self.rights))

    @extend_schema(
        summary="Make a usage key",
        description=f"Each person can have {issuing.MOST_KEYS} for an account.",
        responses={201: NewUsageKeySerializer},
    )
    def post(self, request: Request, **path: Any) -> Response:
        made = issuing.make_key(self.account, self.user, self.given(UsageKeySerializer)["name"], timezone.now())
        response = Response(NewUsageKeySerializer(made).data, 201)
        add_never_cache_headers(response)
        return response


class OneUsageKey(AccountView):
    power = Power.PROTECT

    @extend_schema(summary="Revoke a usage key", responses={204: None})
    def delete(self, request: Request, id: int, **path: Any) -> Response:
        key = get_object_or_404(issuing.keys_for(self.account, self.user, self.rights), pk=id)
        issuing.revoke_key(key, self.user, self.today)
        return Response(status=204)


class FeedView(AccountView):
    """A signed-in app can read it, and so can a usage key for this account."""

    authentication_classes = [ByUsageKey, AppToken, SessionAuthentication]

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if isinstance(request.auth, UsageKey) and request.auth.account_id != self.account.pk:
            raise Http404

    def feed(self) -> Feed:
        return Feed(current_book(), self.account, self.today)


class IntervalReadings(FeedView):
    serializer_class = ReadingsSerializer

    @extend_schema(summary="Each interval's reading and cost", parameters=[ReadingsQuerySerializer])
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        days = self.given(ReadingsQuerySerializer, request.query_params)["days"]
        feed = self.feed()
        return self.reply(feed.span(days or feed.latest_day()))


class KwhPrices(FeedView):
    serializer_class = KwhPricesSerializer

    @extend_schema(summary="The price of a kWh now and for the next 24 hours")
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        found = self.feed().prices_from(timezone.now())
        return self.reply({"now": found[0], "stretches": found})
