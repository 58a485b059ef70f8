from enum import StrEnum

from rest_framework import serializers

from accounts.api.base import Instant, Money, Shape
from programs.exact import Exact


class EventOutcome(StrEnum):
    COMING = "coming"
    EXCLUDED = "excluded"
    NOT_ATTESTED = "not_attested"
    WAITING_FOR_READINGS = "waiting_for_readings"
    MEASURED = "measured"


class CurtailedEventSerializer(Shape):
    id = serializers.IntegerField()
    starts_at = Instant()
    hours = serializers.IntegerField()
    price_per_mwh = Exact(help_text="In dollars.")
    outcome = serializers.ChoiceField([each.value for each in EventOutcome])
    excluded_reason = serializers.CharField(allow_blank=True)
    attest_by_date = serializers.DateField(allow_null=True, help_text="Null unless an attestation is missing.")
    curtailed_kw = Exact(allow_null=True)
    credit = Money(allow_null=True)


class CurtailmentDetailsSerializer(Shape):
    average_on_peak_kw = serializers.IntegerField(help_text="Curtailment is measured from this.")
    start_date = serializers.DateField(help_text="It takes part in events from this day.")
    end_date = serializers.DateField(allow_null=True, help_text="The first day without it.")
    events = CurtailedEventSerializer(many=True, help_text="Up to 12, newest first.")
