from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Shape, View
from accounts.customers.access import account_for
from billing.service import starting, stopping
from billing.service.models import Application


class ApplicationSerializer(Shape):
    id = serializers.IntegerField(read_only=True, allow_null=True)
    name = serializers.CharField(max_length=120, help_text="A move keeps the old account's.")
    street = serializers.CharField(max_length=120)
    zip_code = serializers.RegexField(r"^[0-9]{5}(-[0-9]{4})?$")
    start_date = serializers.DateField()
    moving_from = serializers.CharField(max_length=10, default=None, allow_null=True, help_text="An account number.")
    stop_date = serializers.DateField(default=None, allow_null=True, help_text="Needed for a move.")
    preview = serializers.BooleanField(default=False, write_only=True, help_text="Only give the terms.")
    terms = serializers.ListField(child=serializers.CharField(), read_only=True, default=list)
    status = serializers.CharField(read_only=True)
    answer = serializers.CharField(read_only=True)
    account = serializers.CharField(read_only=True, allow_null=True)


class StopSerializer(Shape):
    stop_date = serializers.DateField(allow_null=True, help_text="Null calls it off.")
    mailing_address = serializers.CharField(max_length=200, default="", allow_blank=True, write_only=True)
    terms = serializers.ListField(child=serializers.CharField(), read_only=True)


class Applications(View):
    serializer_class = ApplicationSerializer

    @extend_schema(summary="This login's applications for service", responses=serializer_class(many=True))
    def get(self, request: Request) -> Response:
        return self.page_of(self.user.applications.select_related("account", "moving_from"))

    @extend_schema(summary="Start or move service")
    def post(self, request: Request) -> Response:
        given = self.given(ApplicationSerializer)
        is_preview = given.pop("preview")
        if number := given["moving_from"]:
            old = account_for(self.user, number)
            given |= {"moving_from": old, "name": old.customer.name}
        application, today = Application(user=self.user, **given), starting.count_attempt(self.user, timezone.now())
        terms = starting.terms(application, today)
        shown = self.get_serializer(application if is_preview else starting.apply(application, today)).data
        return Response({**shown, "terms": terms})


class Stop(AccountView):
    serializer_class = StopSerializer

    @extend_schema(summary="When service stops, and what stopping would mean")
    def get(self, request: Request, **path: Any) -> Response:
        terms = stopping.what_stopping_means(self.account, self.today)
        return self.reply({"stop_date": self.account.move_out_date, "terms": terms})

    @extend_schema(summary="Stop service, or call that off")
    def put(self, request: Request, **path: Any) -> Response:
        self.account = stopping.stop_service(self.account, by=self.user, today=self.today, **self.given(StopSerializer))
        return self.get(request)
