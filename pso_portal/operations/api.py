from django.contrib import admin
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from accounts.api.base import Shape, View
from pso_portal.operations.board import board_for
from pso_portal.operations.runs import State


class OperationsFigureSerializer(Shape):
    key = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    count = serializers.IntegerField(allow_null=True, help_text="Null if there is no broker, or it is down.")
    is_capped = serializers.BooleanField(help_text="There are more than `count`.")
    needs_attention = serializers.BooleanField()
    note = serializers.CharField(allow_blank=True)
    url = serializers.CharField(allow_null=True, help_text="The path of its list in the admin.")


class OperationsSectionSerializer(Shape):
    key = serializers.CharField()
    title = serializers.CharField()
    figures = OperationsFigureSerializer(many=True)


class RunSerializer(Shape):
    date = serializers.DateField()
    state = serializers.ChoiceField([state.value for state in State])
    needs_attention = serializers.BooleanField()
    started_at = serializers.DateTimeField(allow_null=True)
    finished_at = serializers.DateTimeField(allow_null=True)
    url = serializers.CharField(help_text="The path of its page in the admin.")


class BillRunSerializer(RunSerializer):
    id = serializers.IntegerField()
    accounts = serializers.IntegerField(source="progress.accounts")
    accounts_done = serializers.IntegerField(source="progress.accounts_done")
    bills_issued = serializers.IntegerField(source="progress.billed")
    accounts_held = serializers.IntegerField(source="progress.held")


class DailyRunSerializer(RunSerializer):
    accounts_by_chore = serializers.DictField(child=serializers.IntegerField())


class AlarmSerializer(Shape):
    text = serializers.CharField()
    url = serializers.CharField(allow_null=True)


class OperationsSerializer(Shape):
    as_of = serializers.DateTimeField()
    alarms = AlarmSerializer(many=True, help_text="One for each run and figure that needs attention.")
    bill_runs = BillRunSerializer(many=True, allow_null=True, help_text="Null if your role may not view them.")
    daily_runs = DailyRunSerializer(many=True, allow_null=True, help_text="Null if your role may not view them.")
    sections = OperationsSectionSerializer(many=True)


class MayOpenAdmin(BasePermission):
    message = "This is for staff, with two-step sign-in where it is required."

    def has_permission(self, request: Request, view: APIView) -> bool:
        return admin.site.has_permission(request)


class Operations(View):
    permission_classes = [MayOpenAdmin]
    serializer_class = OperationsSerializer

    @extend_schema(summary="Runs, queues, exceptions, stale prices and undelivered notices, as your role may see them")
    def get(self, request: Request) -> Response:
        return self.reply(board_for(self.user, timezone.now()))
