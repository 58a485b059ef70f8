from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Figure, Kwh, Shape
from billing.unmetered.inventory import listed
from billing.unmetered.models import UnmeteredDevice


class UnmeteredDeviceSerializer(Shape):
    description = serializers.CharField(source="row.description")
    count = serializers.IntegerField(source="row.count")
    watts = Figure(source="row.watts", help_text="Of each one.")
    hours = Figure(source="row.hours")
    hours_per = serializers.ChoiceField(UnmeteredDevice.Per.values, source="row.per")
    start_date = serializers.DateField(source="row.start_date")
    end_date = serializers.DateField(source="row.end_date", allow_null=True, help_text="The first day without it.")
    is_connected = serializers.BooleanField()
    monthly_kwh = Kwh(source="monthly_wh", help_text="For all of them, in a month of 30 days.")


class UnmeteredDevices(AccountView):
    serializer_class = UnmeteredDeviceSerializer

    @extend_schema(summary="The equipment that unmetered service is billed for", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(listed(self.account, self.today))
