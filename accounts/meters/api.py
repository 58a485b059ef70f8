from decimal import Decimal
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Kwh, Shape, StaffView
from accounts.api.errors import error_body
from accounts.customers.models import FAR_PAST, FEWEST_DIALS, MOST_DIALS, SMALLEST_MULTIPLIER, Meter
from accounts.meters.exchanging import Exchange, record_exchange
from accounts.meters.finding import meter_on
from accounts.meters.history import line_of, lines_for, lines_of
from accounts.meters.importing import BadRows, import_reads
from accounts.meters.models import VoidedRead
from accounts.meters.reads import correct_meter, enter_read, void_read
from accounts.meters.registers import LARGEST_REGISTER
from accounts.periods import DAY
from accounts.usage.models import RegisterRead

_ENTERS_READS = "accounts.add_usageimport"


class _Register(serializers.IntegerField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(min_value=0, max_value=LARGEST_REGISTER, **kwargs)


class _Dials(serializers.IntegerField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(min_value=FEWEST_DIALS, max_value=MOST_DIALS, allow_null=True, **kwargs)


class _Multiplier(serializers.DecimalField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_digits=9, decimal_places=3, min_value=SMALLEST_MULTIPLIER, **kwargs)


class _ConfirmsRollover(serializers.BooleanField):
    def __init__(self) -> None:
        super().__init__(default=False, help_text="Take a lower read for a rollover, however unlikely.")


class AdvanceSerializer(Shape):
    since_date = serializers.DateField(source="previous.day")
    kwh = Kwh(source="wh", help_text="After the multiplier.")
    is_rollover = serializers.BooleanField()


class MeterReadSerializer(Shape):
    meter = serializers.CharField(source="read.meter.number")
    date = serializers.DateField(source="read.date", help_text="It counts from the start of this day.")
    register = serializers.IntegerField(source="read.register_kwh", help_text="What the dials showed.")
    received_register = serializers.IntegerField(source="read.received_kwh", allow_null=True)
    multiplier = _Multiplier(source="read.meter.multiplier")
    delivered = AdvanceSerializer(allow_null=True, help_text="The use since the read before. Null for the first.")
    received = AdvanceSerializer(allow_null=True)


class StaffReadSerializer(MeterReadSerializer):
    id = serializers.IntegerField(source="read.pk")
    is_doubted = serializers.BooleanField(help_text="Its use waits under doubtful readings.")


class VoidedReadSerializer(serializers.ModelSerializer[VoidedRead]):
    register = serializers.IntegerField(source="register_kwh")
    received_register = serializers.IntegerField(source="received_kwh", allow_null=True)

    class Meta:
        model = VoidedRead
        fields = ["date", "register", "received_register", "voided_at", "reason"]


class MeterSerializer(serializers.ModelSerializer[Meter]):
    address = serializers.CharField(source="premises")

    class Meta:
        model = Meter
        fields = [
            *("id", "number", "address", "is_ami", "is_production", "amp_rating", "dials", "multiplier"),
            *("installed_date", "removed_date"),
        ]


class MeterHistorySerializer(MeterSerializer):
    reads = serializers.SerializerMethodField(help_text="Newest first.")
    voided_reads = VoidedReadSerializer(many=True)

    class Meta(MeterSerializer.Meta):
        fields = [*MeterSerializer.Meta.fields, "reads", "voided_reads"]

    @extend_schema_field(StaffReadSerializer(many=True))
    def get_reads(self, meter: Meter) -> Any:
        return StaffReadSerializer(lines_of(meter), many=True).data


class MeterQuerySerializer(Shape):
    number = serializers.CharField(default="", help_text="Gives each stay of the meter with this number.")


class NewReadSerializer(Shape):
    meter = serializers.CharField(max_length=40, help_text="Its number.")
    date = serializers.DateField(help_text="A day that has a read already is corrected.")
    register = _Register(help_text="What the dials show, without the multiplier.")
    received_register = _Register(default=None, allow_null=True)
    confirms_rollover = _ConfirmsRollover()
    reason = serializers.CharField(max_length=500, default="", allow_blank=True)


class VoidingSerializer(Shape):
    reason = serializers.CharField(max_length=500)
    confirms_rollover = _ConfirmsRollover()


class MeterCorrectionSerializer(Shape):
    dials = _Dials()
    multiplier = _Multiplier()
    reason = serializers.CharField(max_length=500)


class ExchangeSerializer(Shape):
    old_meter = serializers.CharField(max_length=40, help_text="Its number.")
    date = serializers.DateField(source="day", help_text="Today or earlier. It counts from the start of that day.")
    last_read = _Register(source="last_kwh", allow_null=True, help_text="Null if the old meter cannot be read.")
    last_received_read = _Register(source="last_received_kwh", default=None, allow_null=True)
    confirms_rollover = _ConfirmsRollover()
    new_meter = serializers.CharField(source="number", max_length=40, help_text="Its number.")
    is_ami = serializers.BooleanField()
    first_read = _Register(source="first_kwh", default=None, allow_null=True, help_text="Needed unless it is AMI.")
    first_received_read = _Register(source="first_received_kwh", default=None, allow_null=True)
    dials = _Dials(default=None)
    multiplier = _Multiplier(default=Decimal(1))
    amp_rating = serializers.IntegerField(
        min_value=1, max_value=32_767, default=None, allow_null=True, help_text="The old meter's, unless given."
    )


class ReadsUploadSerializer(Shape):
    file = serializers.FileField(help_text="CSV or .xlsx with the columns meter, date and read.")


class ReadsReportSerializer(Shape):
    added = serializers.IntegerField()
    corrected = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    left_out = serializers.IntegerField(help_text="Rows. The notes say which, and why.")
    doubtful = serializers.IntegerField(help_text="Uses that are more than the service can carry, and wait for staff.")
    notes = serializers.ListField(child=serializers.CharField())


class OwnReads(AccountView):
    serializer_class = MeterReadSerializer

    @extend_schema(summary="Dial reads in the account's dates, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(lines_for(self.account))


class Meters(StaffView):
    permission = "accounts.view_meter"
    serializer_class = MeterSerializer

    @extend_schema(summary="Meters", parameters=[MeterQuerySerializer], responses=serializer_class(many=True))
    def get(self, request: Request) -> Response:
        number = self.given(MeterQuerySerializer, request.query_params)["number"]
        meters = Meter.objects.select_related("premises").order_by("-pk")
        return self.page_of(meters.filter(number=number) if number else meters)


class OneMeter(StaffView):
    permission = "accounts.view_meter"
    serializer_class = MeterHistorySerializer

    @extend_schema(summary="A meter, with the history of its reads")
    def get(self, request: Request, id: int) -> Response:
        return self.reply(get_object_or_404(Meter, pk=id))


class CorrectMeter(StaffView):
    permission = _ENTERS_READS
    serializer_class = MeterHistorySerializer

    @extend_schema(summary="Correct a meter's dials and multiplier, and so its use", request=MeterCorrectionSerializer)
    def post(self, request: Request, id: int) -> Response:
        meter = get_object_or_404(Meter, pk=id)
        given = self.given(MeterCorrectionSerializer)
        return self.reply(correct_meter(meter, by=self.user, now=timezone.now(), **given))


class Exchanges(StaffView):
    permission = "accounts.exchange_meter"
    serializer_class = MeterHistorySerializer

    @extend_schema(summary="Record a meter exchange", request=ExchangeSerializer, responses={201: serializer_class})
    def post(self, request: Request) -> Response:
        given = self.given(ExchangeSerializer)
        # The meter that came out is the one that was in place on the day before.
        old = meter_on(given.pop("old_meter"), max(given["day"], FAR_PAST) - DAY)
        return self.reply(record_exchange(old, Exchange(**given), self.user, timezone.now()), 201)


class Reads(StaffView):
    permission = _ENTERS_READS
    serializer_class = StaffReadSerializer

    @extend_schema(summary="Enter or correct a register read", request=NewReadSerializer)
    def post(self, request: Request) -> Response:
        given = self.given(NewReadSerializer)
        read = enter_read(
            meter_on(given["meter"], given["date"]),
            given["date"],
            given["register"],
            self.user,
            timezone.now(),
            received_kwh=given["received_register"],
            confirms_rollover=given["confirms_rollover"],
            reason=given["reason"],
        )
        return self.reply(line_of(read))


class VoidRead(StaffView):
    permission = _ENTERS_READS
    serializer_class = MeterHistorySerializer

    @extend_schema(summary="Void a register read", request=VoidingSerializer)
    def post(self, request: Request, id: int) -> Response:
        read = get_object_or_404(RegisterRead, pk=id)
        void_read(read, by=self.user, now=timezone.now(), **self.given(VoidingSerializer))
        return self.reply(read.meter)


class UploadReads(StaffView):
    permission = _ENTERS_READS
    parser_classes = [MultiPartParser]
    serializer_class = ReadsReportSerializer

    @extend_schema(
        summary="Import a file of register reads",
        description="All or none. The error `bad_rows` has each problem in `fields`, under its row's number.",
        request=ReadsUploadSerializer,
    )
    def post(self, request: Request) -> Response:
        upload = self.given(ReadsUploadSerializer)["file"]
        try:
            return self.reply(import_reads(upload.file, upload.name, self.user, timezone.now()))
        except BadRows as refusal:
            by_row = {str(row): [problem] for row, problem in refusal.problems.items()}
            return Response(error_body(refusal.code, refusal.message, by_row), 422)
