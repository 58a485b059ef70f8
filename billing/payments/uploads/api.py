from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Money, Shape, StaffView
from accounts.mappings.api import MappingChoiceSerializer, SampleSerializer, choice_of, mapping_field
from billing.payments.models import Payment
from billing.payments.remittances import CHANNELS
from billing.payments.uploads.mapping_kind import PAYMENTS
from billing.payments.uploads.models import PaymentUpload
from billing.payments.uploads.posting import try_payments_again, upload_payments

PaymentMappingField = mapping_field(PAYMENTS)


class PaymentFileRetrySerializer(MappingChoiceSerializer):
    mapping = PaymentMappingField(required=False)


class PaymentFileUploadSerializer(PaymentFileRetrySerializer):
    file = serializers.FileField()
    channel = serializers.ChoiceField(CHANNELS, default=Payment.Channel.LOCKBOX.value)


class PaymentFileReportSerializer(Shape):
    summary = serializers.CharField()
    posted = serializers.IntegerField(help_text="How many payments were credited.")
    amount = Money()
    repeated_rows = serializers.ListField(child=serializers.IntegerField())
    unmatched_rows = serializers.ListField(child=serializers.IntegerField())
    warnings = serializers.ListField(child=serializers.CharField(), help_text="What staff must now do.")
    read_as = serializers.ListField(child=serializers.CharField())
    assumptions = serializers.ListField(child=serializers.CharField())
    left_out = serializers.ListField(child=serializers.CharField())
    mapping = PaymentMappingField(help_text="What the file was worked out to be.")


class PaymentFileSerializer(serializers.ModelSerializer[PaymentUpload]):
    report = PaymentFileReportSerializer(allow_null=True, help_text="Null if nothing was posted. `error` says why.")
    sample = SampleSerializer(allow_null=True, help_text="Given for as long as the file can be tried again.")

    class Meta:
        model = PaymentUpload
        fields = ["id", "name", "channel", "error", "report", "requested_at", "sample", "kept_until", "earlier_try"]


class PaymentFiles(StaffView):
    permission = "billing.add_remittance"
    parser_classes = [MultiPartParser]
    serializer_class = PaymentFileSerializer

    @extend_schema(
        summary="Post a lockbox or pay-station file",
        request=PaymentFileUploadSerializer,
        responses={201: serializer_class},
    )
    def post(self, request: Request) -> Response:
        given = self.given(PaymentFileUploadSerializer)
        file = given["file"]
        upload = upload_payments(file.file, file.name, given["channel"], choice_of(given), self.user, timezone.now())
        return self.reply(upload, 201)


class OnePaymentFile(StaffView):
    permission = "billing.view_paymentupload"
    serializer_class = PaymentFileSerializer

    @extend_schema(summary="What became of a payment file")
    def get(self, request: Request, id: int) -> Response:
        return self.reply(get_object_or_404(PaymentUpload, pk=id))


class PaymentFileRetry(StaffView):
    permission = "billing.add_remittance"
    serializer_class = PaymentFileSerializer

    @extend_schema(
        summary="Post the same file again, by another mapping",
        request=PaymentFileRetrySerializer,
        responses={201: serializer_class},
    )
    def post(self, request: Request, id: int) -> Response:
        earlier = get_object_or_404(PaymentUpload, pk=id)
        choice = choice_of(self.given(PaymentFileRetrySerializer))
        return self.reply(try_payments_again(earlier, choice, self.user, self.today), 201)
