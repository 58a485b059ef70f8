"""Maximum-kVAR registers, which staff enter or import."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import BinaryIO

from django.db import transaction
from django.db.models import QuerySet

from accounts.audit.models import record
from accounts.customers.models import Meter, ServiceAccount
from accounts.figures import count
from accounts.files import DateStyle, NumberStyle, UnreadableFile, read_named_columns, without_totals
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.meters.finding import LATEST_STAY_FIRST, stay_on
from accounts.periods import DAY, Period, spell
from accounts.prepared import prepared
from accounts.refusals import Refusal
from accounts.upload_limits import UPLOAD_BYTES
from billing import hooks
from billing.bills.models import Bill
from billing.bills.tasks import recheck
from billing.demand.models import ReactiveRead
from billing.rating.facts import HOME_LEVEL, Facts

HEADINGS = {
    "meter": ("meter", "meternumber", "meterno", "meterid"),
    "date": ("date", "readdate"),
    "kVAR": ("kvar", "maxkvar", "maximumkvar"),
}
MOST_ROWS = 20_000
MOST_KVAR = 10**8

# By meter number and day.
Reads = Mapping[tuple[str, date], Decimal]


def read_reactive_file(file: BinaryIO) -> Reads:
    columns, separator = read_named_columns(
        file, "A kVAR file", HEADINGS, list(HEADINGS), max_bytes=UPLOAD_BYTES, max_rows=MOST_ROWS
    )
    columns = without_totals(columns, "date")
    if not len(rows := columns["meter"].rows):
        raise UnreadableFile("The file has no readings in it.")
    dates, numbers = DateStyle.of(columns["date"].texts), NumberStyle.of(columns["kVAR"].texts, separator)

    def ordinal(text: str) -> int:
        if not (day := dates.stamp(text).day):
            raise ValueError("is not a date. Write it like 2026-12-01.")
        return day.toordinal()

    def var(text: str) -> int:
        if not 0 <= (value := numbers.scaled(text, 3)) < MOST_KVAR * 1000:
            raise ValueError("is not a kVAR reading.")
        return value

    reads: dict[tuple[str, date], Decimal] = {}
    values = zip(columns["date"].parse(ordinal).tolist(), columns["kVAR"].parse(var).tolist(), strict=True)
    for index, (day, value) in enumerate(values):
        key, kvar = (columns["meter"].text_at(index).upper(), date.fromordinal(day)), Decimal(value).scaleb(-3)
        if reads.setdefault(key, kvar) != kvar:
            raise UnreadableFile(f"Row {rows[index]} gives a second, different reading for its meter and day.")
    return reads


@transaction.atomic
def store_reactive_reads(reads: Reads, by: User | None, today: date) -> str:
    """All or none. A read for a period that has been billed corrects its bill."""
    for (number, day), kvar in sorted(reads.items()):
        stays = Meter.objects.filter(number__iexact=number).order_by(LATEST_STAY_FIRST).reverse()
        if not stays:
            raise Refusal("unknown_meter", f"There is no meter '{number[:40]}'. Nothing was stored.")
        meter = stay_on(list(stays), day - DAY)
        if day > today or day - DAY not in meter.in_place:
            raise Refusal("bad_date", f"{spell(day)} is in the future, or meter {meter} was not in place then.")
        ReactiveRead.objects.update_or_create(meter=meter, date=day, defaults={"max_kvar": kvar})
        there = Bill.objects.standing().filter(account__premises=meter.premises_id)
        recheck(there.filter(start_date__lt=day, end_date__gte=day))
    record(None, by, stored := f"Stored {count(len(reads), 'kVAR reading')}.")
    return stored


@prepared
def _reads(premises_ids: tuple[int, ...]) -> QuerySet[ReactiveRead, tuple[int, date, Decimal]]:
    """Lowest first. Only a few large sites have any, and one a month."""
    reads = ReactiveRead.objects.filter(Among("meter__premises", premises_ids)).order_by("max_kvar")
    return reads.values_list("meter__premises", "date", "max_kvar")


@hooks.register
class Reactive(hooks.Hooks):
    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        businesses = {each.premises_id: each for each in periods if facts[each].service_level != HOME_LEVEL}
        for premises_id, day, kvar in _reads(tuple(businesses)) if businesses else ():
            if day - DAY in periods[account := businesses[premises_id]]:
                facts[account] = facts[account].but(max_kvar=kvar)
