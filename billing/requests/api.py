from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Consent, Money, RefusalSerializer, Shape
from accounts.api.figures import Figures, NamedFigureSerializer, figures_as_json
from accounts.customers.rights import Power
from billing.requests import handling
from billing.requests.advances import steps as advances
from billing.requests.advances.holding import amount_to_pay
from billing.requests.models import Advance, RequestMessage, ServiceRequest
from billing.requests.terms import barrier_to, terms_of

Kind = ServiceRequest.Kind


class RequestMessageSerializer(Shape):
    text = serializers.CharField(max_length=handling.LONGEST_MESSAGE)
    figures = serializers.SerializerMethodField(help_text="Each amount and date that we state, outside staff's words.")
    is_from_us = serializers.BooleanField(read_only=True)
    sent_at = serializers.DateTimeField(read_only=True)

    @extend_schema_field(NamedFigureSerializer(many=True))
    def get_figures(self, message: RequestMessage) -> Any:
        return message.figures


class RequestKindSerializer(Shape):
    kind = serializers.ChoiceField(Kind.choices)
    name = serializers.CharField()
    terms = serializers.CharField(
        source="terms.text", help_text="Show this first. It has any fee, and for a hazard the number to call."
    )
    figures = Figures("terms.text")
    fee = Money(source="terms.fee", help_text="What it costs, unless the fault proves to be ours.")
    large_meter_fee = Money(source="terms.large_meter_fee", allow_null=True, help_text="For a test of a CT meter.")
    phone = serializers.CharField(source="terms.phone", allow_null=True, help_text="Offer to call this at once.")
    barrier = RefusalSerializer(allow_null=True, help_text="Why it cannot be asked for now.")


@extend_schema_field(serializers.ChoiceField(Kind.choices))
class _KindField(serializers.CharField):
    """Unlike a choice field, it takes a kind with spaces around it."""


class RequestSummarySerializer(Shape):
    id = serializers.IntegerField(read_only=True)
    kind = _KindField(help_text="One of those that requests/kinds/ lists.")
    name = serializers.CharField(source="get_kind_display", read_only=True)
    status = serializers.ChoiceField(ServiceRequest.Status.choices, read_only=True)
    is_open = serializers.BooleanField(read_only=True, help_text="While it is, it can be written on or canceled.")
    opened_date = serializers.DateField(read_only=True)
    due_date = serializers.DateField(read_only=True, allow_null=True, help_text="Our last day to do a meter test.")
    is_overdue = serializers.BooleanField(read_only=True, help_text="It is open, and we have missed `due_date`.")


class MeterTestSerializer(Shape):
    meter = serializers.CharField()
    tested_date = serializers.DateField()
    error_percent = serializers.DecimalField(6, 2, help_text="Above zero is fast, and below zero is slow.")
    has_failed = serializers.BooleanField(help_text="If so, the test is free and the bills are corrected.")


class RequestAdvanceSerializer(Shape):
    amount = Money()
    stage = serializers.ChoiceField(Advance.Stage.choices)
    terms = serializers.SerializerMethodField(help_text="Show these before it is accepted.")
    figures = serializers.SerializerMethodField(help_text="The figures in `terms`.")
    unpaid = Money(help_text="Nothing until it is accepted. It is never part of the balance.")
    to_pay = serializers.SerializerMethodField(help_text="The payment that completes it, with what the account owes.")
    unspent = Money(help_text="The part that the work proved not to need.")
    accepted_date = serializers.DateField(allow_null=True)
    work_start_date = serializers.DateField(allow_null=True)

    def get_terms(self, advance: Advance) -> list[str]:
        return advances.terms_of_advances()

    @extend_schema_field(NamedFigureSerializer(many=True))
    def get_figures(self, advance: Advance) -> list[dict[str, str | None]]:
        return figures_as_json(self.get_terms(advance))

    @extend_schema_field(Money())
    def get_to_pay(self, advance: Advance) -> str:
        return f"{amount_to_pay(advance):.2f}"


class AcceptAdvanceSerializer(Shape):
    amount = Money(help_text="From the advance. If it has changed since, the request is refused.")
    accept_terms = Consent()


class ServiceRequestSerializer(RequestSummarySerializer):
    text = serializers.CharField(max_length=handling.LONGEST_MESSAGE, write_only=True)
    feet = serializers.IntegerField(
        min_value=1,
        max_value=handling.MOST_FEET,
        default=None,
        allow_null=True,
        help_text="From the nearest line. A line extension needs it.",
    )
    monthly_kwh = serializers.IntegerField(
        min_value=1,
        max_value=handling.MOST_MONTHLY_KWH,
        default=None,
        allow_null=True,
        help_text="The use expected. A line extension needs it.",
    )
    quoted_fee = Money(read_only=True, allow_null=True, help_text="Its kind's `fee` when it was opened, if on record.")
    fee = Money(source="fee.amount", read_only=True, allow_null=True, help_text="What closing it charged, if anything.")
    fee_due_date = serializers.DateField(
        source="fee.due_date", read_only=True, allow_null=True, help_text="Null if the fee goes on the next bill."
    )
    allowance = Money(
        read_only=True, allow_null=True, help_text="What a home's use lets us spend in all, on a line that is not free."
    )
    line_cost = Money(read_only=True, allow_null=True, help_text="Null until our engineers have priced the line.")
    customer_share = Money(read_only=True, allow_null=True, help_text="What a home pays of `line_cost`.")
    meter_test = MeterTestSerializer(read_only=True, allow_null=True, help_text="The result, once there is one.")
    advance = RequestAdvanceSerializer(
        read_only=True, allow_null=True, help_text="What is paid before work starts, if any."
    )
    messages = RequestMessageSerializer(many=True, read_only=True)

    def validate_kind(self, kind: str) -> str:
        if kind not in Kind.values:
            raise serializers.ValidationError(f"Choose from: {', '.join(Kind.values)}.")
        return kind


class Kinds(AccountView):
    serializer_class = RequestKindSerializer

    @extend_schema(summary="What can be asked for", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        kinds = [
            {
                "kind": kind.value,
                "name": kind.label,
                "terms": terms_of(self.account, kind, self.today),
                "barrier": barrier_to(self.account, kind, self.today),
            }
            for kind in Kind
        ]
        return self.page_of(kinds)


class Requests(AccountView):
    power = Power.PAY
    serializer_class = ServiceRequestSerializer

    @extend_schema(summary="Requests, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(
            self.account.requests.select_related("fee", "meter_test__meter").prefetch_related("messages", "advances")
        )

    @extend_schema(summary="Open a request", responses={201: serializer_class})
    def post(self, request: Request, **path: Any) -> Response:
        given = self.given(ServiceRequestSerializer)
        return self.reply(handling.open_request(self.account, by=self.user, now=timezone.now(), **given), 201)


class OneRequest(AccountView):
    serializer_class = ServiceRequestSerializer

    @extend_schema(summary="One request, with its messages")
    def get(self, request: Request, id: int, **path: Any) -> Response:
        return self.reply(get_object_or_404(self.account.requests, pk=id))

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


class AcceptAdvance(AccountView):
    power = Power.HOLD
    serializer_class = ServiceRequestSerializer

    @extend_schema(
        summary="Accept the quote for an advance",
        request=AcceptAdvanceSerializer,
        operation_id="accounts_requests_accept",
    )
    def post(self, request: Request, id: int, **path: Any) -> Response:
        found = get_object_or_404(self.account.requests, pk=id)
        advances.accept(found, self.user, self.today, amount=self.given(AcceptAdvanceSerializer)["amount"])
        return self.reply(found)
