from rest_framework import serializers

from accounts.api.base import Money, Shape


class AmpBillSerializer(Shape):
    billing_month = serializers.CharField()
    actual = Money(help_text="The period's actual charges.")
    asked = Money(help_text="What the plan asked for instead.")


class AmpDetailsSerializer(Shape):
    amount = Money(help_text="The latest amount to pay, or our estimate until there is a bill.")
    is_estimate = serializers.BooleanField()
    deferred_balance = Money(help_text="Negative if more has been paid than used.")
    arrears = Money(help_text="Earlier debt that is still to be billed.")
    settlement = Money(help_text="What leaving today would add to the next bill. Negative is a credit.")
    bills_to_anniversary = serializers.IntegerField()
    bills = AmpBillSerializer(many=True, help_text="The chart: up to 25, oldest first.")
