from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Money, RefusalSerializer, Shape
from accounts.remembering import only_reading
from billing.comparisons.comparison import compare_rates
from billing.comparisons.what_if import CHARGING_HOURS, Habits, since_the_switch, what_if
from billing.enrollment.api import EnrollmentSerializer
from billing.enrollment.eligibility import Choices
from billing.quotes.api import QuoteSerializer
from billing.tariffs.api import PublishedRateSerializer
from billing.tariffs.library import current_book


class ComparedSerializer(Shape):
    rate = PublishedRateSerializer(source="option")
    is_current = serializers.BooleanField(source="option.is_current")
    needs_vehicle = serializers.BooleanField(source="option.needs_vehicle")
    barrier = RefusalSerializer(source="option.barrier", allow_null=True)
    quote = QuoteSerializer(allow_null=True)
    saving = Money(allow_null=True)


class ChoicesSerializer(Shape):
    current = serializers.CharField(source="choices.current_code")
    pending = EnrollmentSerializer(source="choices.pending", allow_null=True)
    next_start_date = serializers.DateField(source="choices.start_date")
    hold = RefusalSerializer(source="choices.hold", allow_null=True, help_text="What stops any change for now.")
    rates = ComparedSerializer(many=True)


class Rates(AccountView):
    serializer_class = ChoicesSerializer

    @extend_schema(summary="The last twelve months under each rate, at today's prices")
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        choices = Choices(current_book(), self.account, self.today)
        return self.reply({"choices": choices, "rates": compare_rates(choices).rates})


class HabitsSerializer(Shape):
    shift_percent = serializers.IntegerField(min_value=0, max_value=100, default=0)
    car_miles = serializers.IntegerField(min_value=0, max_value=3000, default=0, help_text="A month.")
    charging = serializers.ChoiceField(list(CHARGING_HOURS), default="night")
    gect_percent = serializers.IntegerField(min_value=0, max_value=100, default=0)


class RepricedSerializer(Shape):
    code = serializers.CharField(source="compared.option.rate_code.code")
    name = serializers.CharField(source="compared.option.rate_code.name")
    total = Money()
    change = Money(help_text="Against the present rate and habits.")


class HindsightSerializer(Shape):
    billing_month = serializers.CharField(source="bill.billing_month")
    total = Money(source="bill.total")
    old_name = serializers.CharField()
    old_total = Money()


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
