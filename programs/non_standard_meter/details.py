from rest_framework import serializers

from accounts.api.base import Money, Shape


class NonStandardMeterDetailsSerializer(Shape):
    monthly_fee = Money()
    acknowledge_by_date = serializers.DateField(allow_null=True, help_text="Null once it is signed.")
    fee_unpaid = Money(allow_null=True, help_text="What is left of the one-time fee, until the meter is changed.")
    installed_date = serializers.DateField(allow_null=True)
