from typing import Any

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Money, RefusalSerializer, Shape
from accounts.api.figures import NamedFigureSerializer, figures_as_json
from accounts.refusals import Refusal
from billing.bills.api import BillView
from billing.bills.models import Bill
from billing.disputes import disputing
from billing.disputes.models import Dispute


class DisputeSerializer(serializers.ModelSerializer[Dispute]):
    text = serializers.SerializerMethodField(help_text="What it means while it is open. It is empty after that.")
    figures = serializers.SerializerMethodField(help_text="Each amount and date in `text`.")

    class Meta:
        model = Dispute
        read_only_fields = ["bill", "status", "withheld", "opened_date", "closed_date", "protected_to_date", "answer"]
        fields = ["amount", "complaint", *read_only_fields, "text", "figures"]
        extra_kwargs = {"amount": {"help_text": "From 0.01 to the bill's `total`."}}

    def get_text(self, dispute: Dispute) -> str:
        return disputing.standing_of(dispute) if dispute.status == Dispute.Status.OPEN else ""

    @extend_schema_field(NamedFigureSerializer(many=True))
    def get_figures(self, dispute: Dispute) -> list[dict[str, str | None]]:
        return figures_as_json(self.get_text(dispute))


class DisputeOverviewSerializer(Shape):
    disputes = DisputeSerializer(many=True, help_text="Of this bill and any other for the same period, newest first.")
    barrier = RefusalSerializer(allow_null=True, help_text="Why this bill cannot be disputed. Null if it can.")
    most_amount = Money(help_text="The most that can be disputed.")


def _barrier(bill: Bill) -> Refusal | None:
    try:
        disputing.check_disputable(bill)
    except Refusal as refusal:
        return refusal
    return None if bill.total > 0 else Refusal("bad_amount", _("This bill has no charges to dispute."))


class DisputeOverview(BillView):
    serializer_class = DisputeOverviewSerializer

    @extend_schema(summary="The period's disputes, if any, and whether this bill can be disputed")
    def get(self, request: Request, **path: Any) -> Response:
        bill = self.bill
        disputes = self.account.disputes.filter(bill__start_date=bill.start_date)
        return self.reply({"disputes": disputes, "barrier": _barrier(bill), "most_amount": max(bill.total, 0)})


class BillDispute(BillView):
    serializer_class = DisputeSerializer

    @extend_schema(summary="The bill's dispute, if it has one")
    def get(self, request: Request, **path: Any) -> Response:
        return self.reply(get_object_or_404(self.bill.disputes))

    @extend_schema(summary="Dispute the bill", responses={201: serializer_class})
    def post(self, request: Request, **path: Any) -> Response:
        bill = self.bill
        return self.reply(
            disputing.open_dispute(bill, by=self.user, today=self.today, **self.given(DisputeSerializer)), 201
        )

    @extend_schema(summary="Withdraw the dispute")
    def delete(self, request: Request, **path: Any) -> Response:
        opened = get_object_or_404(self.bill.disputes)
        disputing.close_dispute(opened, Dispute.Status.WITHDRAWN, "", self.user, self.today)
        return Response(status=204)
