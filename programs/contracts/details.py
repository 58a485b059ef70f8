from rest_framework import serializers

from accounts.api.base import Money, Shape
from programs.contracts.models import Contract
from programs.exact import Exact


class ContractDetailsSerializer(Shape):
    schedule = serializers.ChoiceField(Contract.Schedule.choices)
    start_date = serializers.DateField()
    end_date = serializers.DateField(help_text="The first day after its term.")
    credit_percent = Exact(allow_null=True, help_text="What comes off the new load's demand charges now.")
    credits_received = Money(allow_null=True)
    price_per_month = Money(allow_null=True)
    price_per_kw = Exact(allow_null=True, help_text="In dollars.")
    price_per_kwh = Exact(allow_null=True, help_text="In dollars, with fuel.")
