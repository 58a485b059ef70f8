from rest_framework import serializers

from accounts.api.base import Shape
from programs.medical.models import Certificate


class MedicalDetailsSerializer(Shape):
    protected_through = serializers.DateField()
    is_renewed = serializers.BooleanField()
    certificate_status = serializers.ChoiceField(
        Certificate.Status.choices, allow_null=True, help_text="Of the latest file. Null until one is sent."
    )
    review_note = serializers.CharField(allow_blank=True)
