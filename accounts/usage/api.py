from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Shape, StaffView
from accounts.usage.models import UsageImport
from accounts.usage.tasks import request_import


class UploadSerializer(Shape):
    file = serializers.FileField()
    meter = serializers.CharField(default="", allow_blank=True, help_text="Leave out if the file names its meters.")
    meter_in_file = serializers.CharField(default="", allow_blank=True, max_length=100)


class UsageImportSerializer(serializers.ModelSerializer[UsageImport]):
    class Meta:
        model = UsageImport
        fields = ["id", "name", "status", "percent_read", "error", "report", "requested_at"]


class UsageImports(StaffView):
    permission = "accounts.add_usageimport"
    parser_classes = [MultiPartParser]
    serializer_class = UsageImportSerializer

    @extend_schema(summary="Import a usage file", request=UploadSerializer, responses={202: serializer_class})
    def post(self, request: Request) -> Response:
        upload = self.given(UploadSerializer)
        job = request_import(upload["file"], upload["meter"], upload["meter_in_file"], self.user)
        job.refresh_from_db()
        return self.reply(job, 202)


class UsageImportStatus(StaffView):
    permission = "accounts.view_usageimport"
    serializer_class = UsageImportSerializer

    @extend_schema(summary="An import's progress and report")
    def get(self, request: Request, id: int) -> Response:
        return self.reply(get_object_or_404(UsageImport, pk=id))
