from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Shape
from accounts.customers.rights import Power
from billing.requests import handling
from billing.requests.models import ServiceRequest


class RequestMessageSerializer(Shape):
    text = serializers.CharField(max_length=handling.LONGEST_MESSAGE)
    is_from_us = serializers.BooleanField(read_only=True)
    sent_at = serializers.DateTimeField(read_only=True)


class RequestKindSerializer(Shape):
    kind = serializers.CharField()
    name = serializers.CharField()
    terms = serializers.CharField(help_text="Show this first. It has any fee, and for a hazard the number to call.")


class ServiceRequestSerializer(Shape):
    id = serializers.IntegerField(read_only=True)
    kind = serializers.CharField(help_text="One of those that requests/kinds/ lists.")
    text = serializers.CharField(max_length=handling.LONGEST_MESSAGE, write_only=True)
    feet = serializers.IntegerField(min_value=1, max_value=100_000, default=None, allow_null=True)
    monthly_kwh = serializers.IntegerField(min_value=1, max_value=1_000_000, default=None, allow_null=True)
    status = serializers.CharField(read_only=True)
    opened_date = serializers.DateField(read_only=True)
    messages = RequestMessageSerializer(many=True, read_only=True)

    def validate_kind(self, kind: str) -> str:
        if kind not in ServiceRequest.Kind.values:
            raise serializers.ValidationError(f"Choose from: {', '.join(ServiceRequest.Kind.values)}.")
        return kind


class Kinds(AccountView):
    serializer_class = RequestKindSerializer

    @extend_schema(summary="What can be asked for", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        kinds = ServiceRequest.Kind.choices
        return self.page_of(
            [
                {"kind": kind, "name": name, "terms": handling.what_to_know(self.account, kind, self.today)}
                for kind, name in kinds
            ]
        )


class Requests(AccountView):
    power = Power.PAY
    serializer_class = ServiceRequestSerializer

    @extend_schema(summary="Requests, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(self.account.requests.prefetch_related("messages"))

    @extend_schema(summary="Open a request", responses={201: serializer_class})
    def post(self, request: Request, **path: Any) -> Response:
        given = self.given(ServiceRequestSerializer)
        return self.reply(handling.open_request(self.account, by=self.user, now=timezone.now(), **given), 201)


class OneRequest(AccountView):
    serializer_class = ServiceRequestSerializer

    @extend_schema(
        summary="Write on a request", request=RequestMessageSerializer, operation_id="accounts_requests_write"
    )
    def post(self, request: Request, id: int, **path: Any) -> Response:
        found = get_object_or_404(self.account.requests, pk=id)
        handling.write(found, self.given(RequestMessageSerializer)["text"], self.user, timezone.now())
        return self.reply(found)

    @extend_schema(summary="Cancel a request")
    def delete(self, request: Request, id: int, **path: Any) -> Response:
        handling.cancel(get_object_or_404(self.account.requests, pk=id), self.user)
        return Response(status=204)
