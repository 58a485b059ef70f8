from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.utils import timezone

from accounts.customers.admin import MeterAdmin
from accounts.customers.models import FEWEST_DIALS, MOST_DIALS, SMALLEST_MULTIPLIER, Meter
from accounts.figures import energy
from accounts.forms import DayField
from accounts.meters.exchanging import Exchange, record_exchange
from accounts.meters.history import line_of
from accounts.meters.importing import BadRows, import_reads
from accounts.meters.read_files import MOST_ROWS
from accounts.meters.reads import correct_meter, enter_read, void_read
from accounts.meters.registers import LARGEST_REGISTER
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from accounts.usage.models import RegisterRead

_ENTERS_READS = "accounts.add_usageimport"


def _register_field(label: str, help_text: str = "", *, required: bool = False) -> forms.IntegerField:
    return forms.IntegerField(
        label=label, help_text=help_text, required=required, min_value=0, max_value=LARGEST_REGISTER
    )


def _received_field(label: str = "Received register") -> forms.IntegerField:
    return _register_field(label, "Only where the customer generates.")


def _rollover_field() -> forms.BooleanField:
    return forms.BooleanField(
        label="I have checked that the register rolled over",
        required=False,
        help_text="Needed only if a lower read is refused.",
    )


def _dials_field() -> forms.IntegerField:
    return forms.IntegerField(
        min_value=FEWEST_DIALS, max_value=MOST_DIALS, required=False, help_text="How many whole digits it shows."
    )


def _multiplier_field(*, required: bool) -> forms.DecimalField:
    return forms.DecimalField(
        min_value=SMALLEST_MULTIPLIER, max_digits=9, decimal_places=3, initial=1, required=required
    )


def _outcome(read: RegisterRead) -> str:
    line = line_of(read)
    if not line.delivered:
        return "The read is stored. Use is counted from it."
    used = f"The read is stored: {energy(line.delivered.wh)} from {line.delivered.days}"
    if line.is_doubted:
        return f"{used}. That is more than the service can carry, so it waits under Doubtful readings. Check the read."
    return f"{used}, after a rollover." if line.delivered.is_rollover else f"{used}."


@MeterAdmin.offers
class EnterRead(Operation):
    title = "Enter a manual read"
    route = "enter-a-manual-read"
    permission = _ENTERS_READS
    explanation = (
        "Type what the dials show, without the multiplier. It counts from the start of its day. "
        "A day that has a read already is corrected."
    )
    day = DayField(initial=timezone.localdate)
    register_kwh = _register_field("Register", required=True)
    received_kwh = _received_field()
    confirms_rollover = _rollover_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.fields["register_kwh"].help_text = f"Last read: {self.subject.register_reads.first() or 'none'}."

    def perform(self) -> str:
        return _outcome(enter_read(self.subject, by=self.by, now=timezone.now(), **self.cleaned_data))


class ExchangeForm(Operation):
    """What every exchange asks. A subclass says which meter comes out, and what kind goes in."""

    explanation = "It counts from the start of its day. Bills for the days since then are corrected."
    day = DayField(label="Exchanged on", initial=timezone.localdate, required=False)
    last_kwh = _register_field(
        "Old meter's last read", "Leave it empty only if it cannot be read. Days with no reading are then estimated."
    )
    last_received_kwh = _received_field("Old meter's received register")
    confirms_rollover = _rollover_field()
    number = forms.CharField(label="New meter's number", max_length=40)
    register_kwh = _register_field("Its first read")
    first_received_kwh = _received_field("Its received register")
    dials = _dials_field()
    multiplier = _multiplier_field(required=False)
    amp_rating = forms.IntegerField(
        label="Amps", min_value=1, max_value=32_767, required=False, help_text="Leave it empty for the old meter's."
    )

    def exchange(self, *, is_ami: bool) -> Exchange:
        given = self.cleaned_data
        return Exchange(
            day=given["day"] or self.today,
            number=given["number"],
            is_ami=is_ami,
            first_kwh=given["register_kwh"],
            first_received_kwh=given["first_received_kwh"],
            dials=given["dials"],
            multiplier=given["multiplier"] or Decimal(1),
            amp_rating=given["amp_rating"],
            last_kwh=given["last_kwh"],
            last_received_kwh=given["last_received_kwh"],
            confirms_rollover=given["confirms_rollover"],
        )


@MeterAdmin.offers
class ExchangeMeter(ExchangeForm):
    title = "Exchange it"
    route = "exchange-it"
    permission = "accounts.exchange_meter"
    is_ami = forms.BooleanField(label="The new meter sends its own readings (AMI)", required=False)

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial = {"is_ami": self.subject.is_ami, "multiplier": f"{self.subject.multiplier.normalize():f}"}

    @classmethod
    def applies_to(cls, subject: Meter) -> bool:
        return subject.removed_date is None

    def perform(self) -> Meter:
        exchange = self.exchange(is_ami=self.cleaned_data["is_ami"])
        return record_exchange(self.subject, exchange, self.by, timezone.now())


@MeterAdmin.offers
class CorrectMeter(Operation):
    title = "Correct the dials or multiplier"
    route = "correct-the-dials-or-multiplier"
    permission = _ENTERS_READS
    explanation = (
        "The use between all of its reads is worked out again, and bills are corrected. "
        "A usage file of running totals has to be imported again."
    )
    dials = _dials_field()
    multiplier = _multiplier_field(required=True)
    reason = reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial = {"dials": self.subject.dials, "multiplier": f"{self.subject.multiplier.normalize():f}"}

    def perform(self) -> str:
        correct_meter(self.subject, by=self.by, now=timezone.now(), **self.cleaned_data)
        return "The meter is corrected."


@admin.register(RegisterRead)
class RegisterReadAdmin(RecordAdmin[RegisterRead]):
    list_display = ["date", "meter", "register_kwh", "received_kwh", "entered_by"]
    list_select_related = ["meter", "entered_by"]
    search_fields = ["meter__number__iexact"]
    ordering = ["-pk"]
    fields = ["meter", "date", "register_kwh", "received_kwh", "entered_by", "entered_at"]


@RegisterReadAdmin.offers
class ImportReads(Operation):
    title = "Import a file"
    route = "import-a-file"
    permission = _ENTERS_READS
    on_list = True
    file = forms.FileField(
        help_text=f"CSV or .xlsx with the columns meter, date and read, and up to {MOST_ROWS:,} rows. All or none."
    )

    def perform(self) -> str | None:
        upload = self.cleaned_data["file"]
        try:
            return str(import_reads(upload.file, upload.name, self.by, timezone.now()))
        except BadRows as refusal:
            self.add_error(None, forms.ValidationError(refusal.lines))
            return None


@RegisterReadAdmin.offers
class CorrectRead(Operation):
    title = "Correct it"
    route = "correct-it"
    permission = _ENTERS_READS
    explanation = "The use before and after it follows, and bills are corrected. To change its date, void it."
    register_kwh = _register_field("Register", required=True)
    received_kwh = _received_field()
    confirms_rollover = _rollover_field()
    reason = reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial = {"register_kwh": self.subject.register_kwh, "received_kwh": self.subject.received_kwh}

    def perform(self) -> str:
        read = self.subject
        return _outcome(enter_read(read.meter, read.date, by=self.by, now=timezone.now(), **self.cleaned_data))


@RegisterReadAdmin.offers
class VoidRead(Operation):
    title = "Void it"
    route = "void-it"
    permission = _ENTERS_READS
    explanation = "The reads on either side then give the use for the whole time between them, and bills are corrected."
    confirms_rollover = _rollover_field()
    reason = reason_field()

    def perform(self) -> Meter:
        void_read(self.subject, by=self.by, now=timezone.now(), **self.cleaned_data)
        meter: Meter = self.subject.meter
        return meter
