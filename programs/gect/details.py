from rest_framework import serializers

from accounts.api.base import Money, Shape
from programs.exact import Exact
from programs.gect.models import Ending
from programs.gect.options import Option
from programs.standing import State


class GreenSubscriptionSerializer(Shape):
    option = serializers.ChoiceField(Option.choices)
    state = serializers.ChoiceField([each.value for each in State])
    percent = serializers.IntegerField(allow_null=True, help_text="Of the account's use. Null for blocks.")
    blocks = serializers.IntegerField(allow_null=True, help_text="Of 1,000 kWh a month. Only on option B.")
    place_in_line = serializers.IntegerField(allow_null=True, help_text="On the waiting list.")
    price = Exact(allow_null=True, help_text="In dollars a kWh, or a block on option B.")
    fuel_credit = Exact(allow_null=True, help_text="In dollars a kWh. It is zero except on option D.")
    is_price_made_up = serializers.BooleanField(default=False, help_text="It is only an illustration.")
    price_locked_to_date = serializers.DateField(allow_null=True)
    start_date = serializers.DateField(allow_null=True)
    end_date = serializers.DateField(allow_null=True, help_text="The first day without it.")
    ending = serializers.ChoiceField(Ending.choices, allow_blank=True, help_text="Why it ends, if it does.")
    renewal_date = serializers.DateField(allow_null=True)
    notice_date = serializers.DateField(allow_null=True, help_text="The last day to say that it should not renew.")
    next_change_date = serializers.DateField(allow_null=True, help_text="Null if it can be changed today.")
    rejoin_date = serializers.DateField(allow_null=True)


class GreenEnergyDetailsSerializer(Shape):
    monthly_cost = Money(allow_null=True, help_text="Before tax, in an average month.")
    pay_before_date = serializers.DateField(allow_null=True, help_text="It ends unless what is past due is paid.")
    subscriptions = GreenSubscriptionSerializer(many=True)
    attested_years = serializers.ListField(child=serializers.IntegerField())
