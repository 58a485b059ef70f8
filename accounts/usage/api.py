from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import StaffView
from accounts.mappings.api import MappingChoiceSerializer, SampleSerializer, choice_of, mapping_field
from accounts.usage.mapping_kind import USAGE
from accounts.usage.models import UsageImport
from accounts.usage.tasks import request_import, try_import_again

UsageMappingField = mapping_field(USAGE)


class UploadSerializer(MappingChoiceSerializer):
    file = serializers.FileField()
    mapping = UsageMappingField(required=False)
    meter = serializers.CharField(default="", allow_blank=True, help_text="Leave out if the file names its meters.")
    meter_in_file = serializers.CharField(default="", allow_blank=True, max_length=100)


class UsageRetrySerializer(MappingChoiceSerializer):
    mapping = UsageMappingField(required=False)
    meter = serializers.CharField(required=False, allow_blank=True, help_text="Leave out to keep the earlier try's.")
    meter_in_file = serializers.CharField(required=False, allow_blank=True, max_length=100)


class UsageImportSerializer(serializers.ModelSerializer[UsageImport]):
    sample = SampleSerializer(allow_null=True, help_text="Given for a table, until `kept_until`.")

    class Meta:
        model = UsageImport
        fields = [
            "id",
            "name",
            "status",
            "percent_read",
            "error",
            "report",
            "requested_at",
            "sample",
            "kept_until",
            "earlier_try",
        ]


class UsageImports(StaffView):
    permission = "accounts.add_usageimport"
    parser_classes = [MultiPartParser]
    serializer_class = UsageImportSerializer

    @extend_schema(summary="Import a usage file", request=UploadSerializer, responses={202: serializer_class})
    def post(self, request: Request) -> Response:
        upload = self.given(UploadSerializer)
        job = request_import(upload["file"], upload["meter"], upload["meter_in_file"], self.user, choice_of(upload))
        job.refresh_from_db()
        return self.reply(job, 202)


class UsageImportStatus(StaffView):
    permission = "accounts.view_usageimport"
    serializer_class = UsageImportSerializer

    @extend_schema(summary="An import's progress and report")
    def get(self, request: Request, id: int) -> Response:
        return self.reply(get_object_or_404(UsageImport, pk=id))


class UsageImportRetry(StaffView):
    permission = "accounts.add_usageimport"
    serializer_class = UsageImportSerializer

    @extend_schema(
        summary="Import the same file again, by another mapping",
        request=UsageRetrySerializer,
        responses={202: serializer_class},
    )
    def post(self, request: Request, id: int) -> Response:
        earlier = get_object_or_404(UsageImport, pk=id)
        given = self.given(UsageRetrySerializer)
        meter_number = given.get("meter", earlier.meter.number if earlier.meter else "")
        meter_in_file = given.get("meter_in_file", earlier.meter_in_file)
        job = try_import_again(earlier, meter_number, meter_in_file, self.user, choice_of(given))
        job.refresh_from_db()
        return self.reply(job, 202)
