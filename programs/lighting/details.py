from enum import StrEnum

from rest_framework import serializers

from accounts.api.base import Money, Shape
from programs.lighting.models import LightRemoval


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


class LightRemovalSerializer(Shape):
    light = serializers.IntegerField(source="light_id")
    count = serializers.IntegerField()
    replacement = serializers.CharField(allow_blank=True, help_text="The fixture that goes up in their place.")
    removal_status = serializers.ChoiceField([each.value for each in LightRemoval.OPEN], source="status")
    charge = Money(allow_null=True, help_text="To agree to a quote, send the same request with `accept_charge`.")
    requested_date = serializers.DateField()


class LightingDetailsSerializer(Shape):
    lights_up = serializers.IntegerField()
    lights = OutdoorLightSerializer(many=True)
    removals = LightRemovalSerializer(many=True, help_text="Requests to take down or replace that are still open.")
