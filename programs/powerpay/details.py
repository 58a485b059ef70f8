from rest_framework import serializers

from accounts.api.base import Money, Shape


class PowerPayDaySerializer(Shape):
    date = serializers.DateField()
    cost = Money()


class PowerPayDetailsSerializer(Shape):
    """Until it starts, only the threshold, `still_needed` and `pay_by_date` have a value."""

    threshold = Money(help_text="We warn when the balance is down to this.")
    still_needed = Money(allow_null=True, help_text="What must be paid in for it to start.")
    pay_by_date = serializers.DateField(allow_null=True)
    balance = Money(allow_null=True, help_text="Negative once it has run out.")
    daily_cost = Money(allow_null=True, help_text="The mean of the last seven days.")
    days_left = serializers.IntegerField(allow_null=True, help_text="Null until a day has been charged.")
    arrears = Money(allow_null=True, help_text="Earlier debt that is still to be repaid.")
    arrears_percent = serializers.IntegerField(allow_null=True, help_text="The share of each top-up that repays it.")
    top_up = Money(allow_null=True, help_text="The amount to suggest.")
    days = PowerPayDaySerializer(many=True, help_text="The chart: the last 30 days, oldest first.")
