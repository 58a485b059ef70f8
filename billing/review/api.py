"""The staff API for doubtful readings, held bills and trial runs."""

from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Kwh, Money, Shape, StaffView
from accounts.doubts import deciding
from accounts.doubts.models import Doubt
from billing.bills import runs
from billing.bills.models import BillingException, BillRun
from billing.bills.plausibility import HELD, HeldBill
from billing.bills.tasks import dispatch
from billing.bills.trials import findings_of
from billing.review.releasing import release_bill


class DoubtSerializer(Shape):
    id = serializers.IntegerField()
    meter = serializers.CharField()
    first_day = serializers.DateField(source="start_date")
    last_day = serializers.DateField(source="days.last_day")
    readings_count = serializers.IntegerField()
    wh = serializers.IntegerField(help_text="Their total, in watt-hours. Send it back with a decision.")
    found_date = serializers.DateField()
    is_waiting = serializers.BooleanField()


class DoubtDecisionSerializer(Shape):
    seen_wh = serializers.IntegerField(help_text="The total that was looked at. If it has changed, this is refused.")
    reason = serializers.CharField(max_length=500)


class Doubts(StaffView):
    permission = "accounts.view_doubt"
    serializer_class = DoubtSerializer

    @extend_schema(summary="Doubtful readings that wait, oldest first", responses=DoubtSerializer(many=True))
    def get(self, request: Request) -> Response:
        waiting = Doubt.objects.filter(status=Doubt.Status.WAITING)
        return self.page_of(waiting.select_related("meter").defer("packed_readings").order_by("pk"))


class AcceptDoubt(StaffView):
    permission = "accounts.change_doubt"
    serializer_class = DoubtSerializer

    @extend_schema(summary="Store doubtful readings as true", request=DoubtDecisionSerializer)
    def post(self, request: Request, id: int) -> Response:
        doubt = get_object_or_404(Doubt, pk=id)
        return self.reply(
            deciding.accept(doubt, by=self.user, now=timezone.now(), **self.given(DoubtDecisionSerializer))
        )


class DiscardDoubt(StaffView):
    permission = "accounts.change_doubt"
    serializer_class = DoubtSerializer

    @extend_schema(summary="Leave doubtful readings out, to be estimated", request=DoubtDecisionSerializer)
    def post(self, request: Request, id: int) -> Response:
        doubt = get_object_or_404(Doubt, pk=id)
        return self.reply(
            deciding.discard(doubt, by=self.user, today=self.today, **self.given(DoubtDecisionSerializer))
        )


class UnissuedBillSerializer(Shape):
    first_day = serializers.DateField(source="start_date")
    last_day = serializers.DateField(source="period.last_day")
    kwh = Kwh(source="wh")
    total = Money()
    is_correction = serializers.BooleanField()

    def to_representation(self, stored: Any) -> dict[str, Any]:
        return super().to_representation(HeldBill.model_validate(stored))


class HeldBillSerializer(Shape):
    id = serializers.IntegerField()
    account = serializers.CharField()
    problem = serializers.CharField()
    opened_date = serializers.DateField()
    closed_date = serializers.DateField(allow_null=True, help_text="Null for as long as it is held.")
    bill = UnissuedBillSerializer(
        source="held_bill", allow_null=True, help_text="Null where it waits for doubtful readings."
    )


class BillReleaseSerializer(Shape):
    seen_total = Money(help_text="The total that was looked at. If it has changed, this is refused.")
    reason = serializers.CharField(max_length=500)


class HeldBills(StaffView):
    permission = "billing.view_billingexception"
    serializer_class = HeldBillSerializer

    @extend_schema(summary="Bills that wait for a decision, oldest first", responses=HeldBillSerializer(many=True))
    def get(self, request: Request) -> Response:
        held = BillingException.objects.filter(code__in=HELD, closed_date=None)
        return self.page_of(held.select_related("account").order_by("pk"))


class ReleaseHeldBill(StaffView):
    permission = "billing.add_bill"
    serializer_class = HeldBillSerializer

    @extend_schema(summary="Issue a held bill as it is", request=BillReleaseSerializer)
    def post(self, request: Request, id: int) -> Response:
        exception = get_object_or_404(BillingException, pk=id)
        return self.reply(release_bill(exception, by=self.user, today=self.today, **self.given(BillReleaseSerializer)))


class TrialTotalsSerializer(Shape):
    bills = serializers.IntegerField()
    first_bills = serializers.IntegerField(help_text="Those with no bill before them.")
    estimated_bills = serializers.IntegerField()
    kwh = Kwh(source="wh")
    total = Money()
    compared_total = Money(help_text="Without the first bills.")
    earlier_kwh = Kwh(source="earlier_wh")
    earlier_total = Money(help_text="What the bills before them came to.")


class TrialOutlierSerializer(Shape):
    account = serializers.CharField(source="account_number")
    billing_month = serializers.CharField()
    kwh = Kwh(source="wh")
    total = Money()
    earlier_kwh = Kwh(source="earlier_wh")
    earlier_total = Money()


class TrialHoldSerializer(Shape):
    account = serializers.CharField(source="account_number")
    problem = serializers.CharField()


class TrialRunSerializer(Shape):
    id = serializers.IntegerField(source="run.pk")
    read_date = serializers.DateField(source="run.read_date")
    is_finished = serializers.BooleanField(source="progress.is_finished")
    totals = TrialTotalsSerializer(source="findings.totals")
    by_rate = serializers.DictField(source="findings.by_rate", child=TrialTotalsSerializer())
    outliers_count = serializers.IntegerField(source="findings.outliers_count")
    outliers = TrialOutlierSerializer(source="findings.outliers", many=True, help_text="The 50 largest.")
    held_count = serializers.IntegerField(source="progress.held")
    held = TrialHoldSerializer(source="findings.held", many=True, help_text="The first 50.")

    def to_representation(self, run: BillRun) -> dict[str, Any]:
        return super().to_representation({"run": run, "progress": runs.progress(run), "findings": findings_of(run)})


class NewTrialRunSerializer(Shape):
    read_date = serializers.DateField(required=False, help_text="Periods ended by this day. Today, if left out.")
    read_day = serializers.IntegerField(required=False, min_value=1, max_value=28, help_text="Only this cycle.")


class TrialRuns(StaffView):
    permission = "billing.add_billrun"
    serializer_class = TrialRunSerializer

    @extend_schema(summary="Try a bill run", request=NewTrialRunSerializer, responses={202: serializer_class})
    def post(self, request: Request) -> Response:
        given = {"read_date": self.today} | self.given(NewTrialRunSerializer)
        return self.reply(dispatch(runs.plan_run(by=self.user, today=self.today, is_trial=True, **given)), 202)


class TrialRun(StaffView):
    permission = "billing.view_billrun"
    serializer_class = TrialRunSerializer

    @extend_schema(summary="A trial's totals and outliers so far")
    def get(self, request: Request, id: int) -> Response:
        return self.reply(get_object_or_404(BillRun, pk=id, is_trial=True))
