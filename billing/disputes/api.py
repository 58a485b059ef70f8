from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from billing.bills.api import BillView
from billing.disputes import disputing
from billing.disputes.models import Dispute


class DisputeSerializer(serializers.ModelSerializer[Dispute]):
    class Meta:
        model = Dispute
        read_only_fields = ["status", "withheld", "opened_date", "closed_date", "protected_to_date", "answer"]
        fields = ["amount", "complaint", *read_only_fields]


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
