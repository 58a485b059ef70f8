from enum import StrEnum

from rest_framework import serializers

from accounts.api.base import Money, Shape


class LightState(StrEnum):
    REQUESTED = "requested"
    UP = "up"
    COMING_DOWN = "coming_down"


class OutdoorLightSerializer(Shape):
    id = serializers.IntegerField()
    fixture = serializers.CharField(help_text="Its code in the tariff.")
    fixture_name = serializers.CharField()
    count = serializers.IntegerField()
    location = serializers.CharField()
    state = serializers.ChoiceField([each.value for each in LightState])
    installed_date = serializers.DateField(allow_null=True)
    monthly_price = Money(help_text="For all of them, before riders and tax.")


class LightingDetailsSerializer(Shape):
    lights_up = serializers.IntegerField()
    lights = OutdoorLightSerializer(many=True)
