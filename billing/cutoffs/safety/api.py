from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Shape, StaffView
from accounts.customers.models import Meter
from accounts.refusals import Refusal
from billing.cutoffs.models import SafetyShutoff
from billing.cutoffs.safety import switching


class SafetyShutoffSerializer(Shape):
    id = serializers.IntegerField(read_only=True)
    meter = serializers.CharField(max_length=40, write_only=True, help_text="The number of the meter that is there.")
    address = serializers.CharField(source="premises", read_only=True)
    cause = serializers.ChoiceField(SafetyShutoff.Cause.choices)
    remedy = serializers.CharField(max_length=500, help_text="What must be put right. Whoever lives there reads it.")
    off_at = serializers.DateTimeField(required=False, help_text="Leave it out for now.")
    tampered_date = serializers.DateField(required=False, allow_null=True, help_text="When the tampering began.")
    cleared_date = serializers.DateField(read_only=True, allow_null=True)


class ClearShutoffSerializer(Shape):
    reason = serializers.CharField(max_length=500)
    was_in_error = serializers.BooleanField(default=False, help_text="Then it costs the customer nothing.")


class _ShutoffView(StaffView):
    permission = "billing.add_safetyshutoff"
    serializer_class = SafetyShutoffSerializer


class Shutoffs(_ShutoffView):
    @extend_schema(summary="Premises that are off for safety", responses=SafetyShutoffSerializer(many=True))
    def get(self, request: Request) -> Response:
        return self.page_of(SafetyShutoff.objects.filter(cleared_date=None).select_related("premises").order_by("pk"))

    @extend_schema(summary="Report a shutoff for danger or tampering", responses={201: SafetyShutoffSerializer})
    def post(self, request: Request) -> Response:
        given = self.given(SafetyShutoffSerializer)
        meter = Meter.objects.filter(number__iexact=given.pop("meter"), removed_date=None).first()
        if meter is None:
            raise Refusal("unknown_meter", "No meter with that number is in place.")
        return self.reply(switching.shut_off(meter.premises, by=self.user, now=timezone.now(), **given), 201)


class Clear(_ShutoffView):
    @extend_schema(summary="Clear a safety shutoff", request=ClearShutoffSerializer)
    def post(self, request: Request, id: int) -> Response:
        shutoff = get_object_or_404(SafetyShutoff, pk=id)
        return self.reply(
            switching.clear(shutoff, by=self.user, today=self.today, **self.given(ClearShutoffSerializer))
        )
