from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Money, RefusalSerializer, Shape
from accounts.remembering import only_reading
from billing.comparisons.comparison import Compared, compare_rates
from billing.comparisons.what_if import CHARGING_HOURS, MOST_CAR_MILES, Habits, since_the_switch, what_if
from billing.enrollment.api import EnrollmentSerializer
from billing.enrollment.eligibility import Choices
from billing.enrollment.switching import stay_end_date
from billing.quotes.api import QuoteSerializer
from billing.tariffs.api import BillingMonth, PublishedRateSerializer
from billing.tariffs.library import current_book


class ComparedSerializer(Shape):
    rate = PublishedRateSerializer(source="option")
    is_current = serializers.BooleanField(source="option.is_current")
    needs_vehicle = serializers.BooleanField(source="option.needs_vehicle")
    barrier = RefusalSerializer(source="option.barrier", allow_null=True)
    quote = QuoteSerializer(allow_null=True)
    saving = Money(allow_null=True, help_text="Against the present rate. Negative if it would have cost more.")
    stay_end_date = serializers.SerializerMethodField(
        help_text="If it were chosen today, the first day on which another rate could start. Null if it binds nobody."
    )

    def get_stay_end_date(self, compared: Compared) -> date | None:
        option = compared.option
        return None if option.is_current or option.barrier else stay_end_date(self.context["choices"], option)


class ChoicesSerializer(Shape):
    current = serializers.CharField(source="choices.current_code")
    pending = EnrollmentSerializer(source="choices.pending", allow_null=True)
    next_start_date = serializers.DateField(
        source="choices.start_date", help_text="When a rate chosen today starts. It can be called off until then."
    )
    hold = RefusalSerializer(source="choices.hold", allow_null=True, help_text="What stops any change for now.")
    leaving_is_for_good = serializers.SerializerMethodField(help_text="If so, a switch needs `leave_for_good`.")
    periods_compared = serializers.SerializerMethodField(help_text="Fewer than twelve may tell another story.")
    best = serializers.CharField(
        source="comparison.best.option.rate_code.code", allow_null=True, help_text="The rate that we suggest, if any."
    )
    rates = ComparedSerializer(source="comparison.rates", many=True)
    price_notes = serializers.ListField(
        source="comparison.price_notes",
        child=serializers.CharField(),
        help_text="Which of the prices are interim, assumed or past their review date.",
    )

    def get_leaving_is_for_good(self, shown: dict[str, Any]) -> bool:
        return shown["choices"].rate.closed_since is not None

    def get_periods_compared(self, shown: dict[str, Any]) -> int:
        return len(shown["comparison"].periods)


class Rates(AccountView):
    serializer_class = ChoicesSerializer

    @extend_schema(summary="The last twelve months under each rate, at today's prices")
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        choices = Choices(current_book(), self.account, self.today)
        shown = {"choices": choices, "comparison": compare_rates(choices)}
        return Response(ChoicesSerializer(shown, context={"choices": choices}).data)


class HabitsSerializer(Shape):
    shift_percent = serializers.IntegerField(
        min_value=0, max_value=100, default=0, help_text="The share of on-peak use to move to other hours."
    )
    car_miles = serializers.IntegerField(
        min_value=0, max_value=MOST_CAR_MILES, default=0, help_text="Miles a month in an added electric car."
    )
    charging = serializers.ChoiceField(list(CHARGING_HOURS), default="night", help_text="When that car is charged.")
    gect_percent = serializers.IntegerField(
        min_value=0, max_value=100, default=0, help_text="The share of green energy to add."
    )


class RepricedSerializer(Shape):
    code = serializers.CharField(source="compared.option.rate_code.code")
    name = serializers.CharField(source="compared.option.rate_code.name")
    total = Money()
    change = Money(help_text="Against the present rate and habits.")


class HindsightSerializer(Shape):
    bill = serializers.IntegerField(source="bill.pk")
    billing_month = BillingMonth(source="bill.billing_month")
    total = Money(source="bill.total")
    old_name = serializers.CharField()
    old_total = Money()
    saving = Money(help_text="Negative if the earlier rate would have cost less.")


class WhatIf(AccountView):
    serializer_class = RepricedSerializer

    @extend_schema(
        summary="The last year with other habits", parameters=[HabitsSerializer], responses=serializer_class(many=True)
    )
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        habits = Habits(**self.given(HabitsSerializer, request.query_params))
        return self.page_of(what_if(Choices(current_book(), self.account, self.today), habits))


class SinceTheSwitch(AccountView):
    serializer_class = HindsightSerializer

    @extend_schema(summary="What the earlier rate would have cost", responses=serializer_class(many=True))
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(since_the_switch(Choices(current_book(), self.account, self.today)))
