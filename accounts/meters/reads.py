"""Entering, correcting and voiding register reads. The form, the API and files all come through here."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import Meter, ServiceAccount
from accounts.figures import number
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.meters.models import VoidedRead
from accounts.meters.registers import Advance, advances, check_believable, check_fits
from accounts.meters.restating import Restatement, restate, restatement
from accounts.periods import DAY, spell
from accounts.refusals import Refusal
from accounts.usage.models import RegisterRead


@dataclass(frozen=True)
class Entry:
    """A read as someone gave it. It stands for the start of its day."""

    day: date
    register_kwh: int
    # With none, a correction keeps what is on file.
    received_kwh: int | None = None


class History:
    """A locked meter's reads, as they are on file and as they are about to be. Nothing is written until `save`."""

    def __init__(self, meter: Meter, reads: Iterable[RegisterRead]) -> None:
        self.meter = meter
        self.on_file = {read.date: read for read in reads}
        self.reads = dict(self.on_file)
        self._before = advances(meter, self.on_file.values())

    @classmethod
    def of(cls, meter: Meter) -> "History":
        return locked_histories([meter.pk])[meter.pk]

    def has(self, entry: Entry) -> bool:
        read = self.on_file.get(entry.day)
        return bool(
            read and read.register_kwh == entry.register_kwh and entry.received_kwh in (None, read.received_kwh)
        )

    def put(self, entry: Entry, today: date) -> None:
        if entry.day > today:
            raise Refusal("bad_date", f"{spell(entry.day)} is in the future.")
        if not self.meter.in_place.start <= entry.day <= self.meter.in_place.end:
            raise Refusal("bad_date", f"Meter {self.meter} was not in place on {spell(entry.day)}.")
        if self.has(entry):
            return
        old = self.on_file.get(entry.day)
        read = copy(old) if old else RegisterRead(meter=self.meter, date=entry.day)
        read.register_kwh = entry.register_kwh
        if entry.received_kwh is not None:
            read.received_kwh = entry.received_kwh
        check_fits(self.meter, read)
        self.reads[entry.day] = read

    def problems(self, confirmed_days: Collection[date] = ()) -> list[tuple[Advance, Refusal]]:
        """Only what has changed is judged. A rollover that was confirmed once is not asked about again."""
        known = {(each.previous, each.present, each.steps) for each in self._before}
        after = advances(self.meter, self.reads.values())
        found = []
        for advance in restatement(self.meter, self._before, after).fresh:
            is_known = (advance.previous, advance.present, advance.steps) in known
            is_confirmed = any(advance.previous.day <= day <= advance.present.day for day in confirmed_days)
            try:
                check_believable(self.meter, advance, after, confirms_rollover=is_known or is_confirmed)
            except Refusal as refusal:
                found.append((advance, refusal))
        return found

    def check(self, confirmed_days: Collection[date] = ()) -> None:
        for _advance, refusal in self.problems(confirmed_days):
            raise refusal

    @property
    def entered(self) -> list[RegisterRead]:
        """The new reads and the corrected ones."""
        return [read for day, read in self.reads.items() if self.on_file.get(day) is not read]

    @property
    def struck(self) -> list[RegisterRead]:
        """Those on file that are corrected or voided."""
        return [read for day, read in self.on_file.items() if self.reads.get(day) is not read]

    @property
    def restatement(self) -> Restatement:
        return restatement(self.meter, self._before, advances(self.meter, self.reads.values()))


def _shown(read: RegisterRead) -> str:
    received = "" if read.received_kwh is None else f" (received {read.received_kwh:,})"
    return f"{read.register_kwh:,}{received}"


def locked_histories(meter_ids: Collection[int]) -> dict[int, History]:
    # Usage imports take their locks in this order too.
    meters = Meter.objects.filter(Among("pk", meter_ids)).select_for_update(no_key=True).order_by("number", "pk")
    locked = list(meters)
    reads = defaultdict(list)
    for read in RegisterRead.objects.filter(Among("meter", meter_ids)):
        reads[read.meter_id].append(read)
    return {meter.pk: History(meter, reads[meter.pk]) for meter in locked}


def save(histories: Sequence[History], by: User | None, reason: str, now: datetime) -> int:
    """Write the changes, and the use that follows from them, as `restate` does. The caller holds a transaction."""
    changes = {history.meter: history.restatement for history in histories}
    for history in histories:
        for old in history.struck:
            _strike(history, old, by, reason, now)
    entered = [read for history in histories for read in history.entered]
    for read in entered:
        read.entered_by = by
        read.entered_at = now
        if read.pk:
            read.save()
    RegisterRead.objects.bulk_create(read for read in entered if not read.pk)
    return restate(changes, now)


@transaction.atomic
def enter_read(
    meter: Meter,
    day: date,
    register_kwh: int,
    by: User | None,
    now: datetime,
    *,
    received_kwh: int | None = None,
    confirms_rollover: bool = False,
    reason: str = "",
) -> RegisterRead:
    """It stands for the start of that day. Entering any day again corrects it, and the use on both sides."""
    history = History.of(meter)
    history.put(Entry(day, register_kwh, received_kwh), timezone.localdate(now))
    history.check([day] if confirms_rollover else [])
    save([history], by, reason, now)
    read = history.reads[day]
    if day not in history.on_file:
        record(account_on(meter, day), by, f"Read meter {meter} on {day}: {_shown(read)}", reason)
    return read


@transaction.atomic
def void_read(read: RegisterRead, by: User, reason: str, now: datetime, *, confirms_rollover: bool = False) -> None:
    """The reads on either side of it then give the use for the whole time between them."""
    history = History.of(read.meter)
    if not history.reads.pop(read.date, None):
        raise Refusal("already_voided", "That read has been voided already.")
    history.check([read.date] if confirms_rollover else [])
    save([history], by, reason, now)


@transaction.atomic
def correct_meter(meter: Meter, dials: int | None, multiplier: Decimal, by: User, reason: str, now: datetime) -> Meter:
    """Put right what was wrong since it was fitted. The use between all of its reads is worked out again."""
    history = History.of(meter)
    meter = history.meter
    if (meter.dials, meter.multiplier) == (dials, multiplier):
        raise Refusal("nothing_changed", f"Meter {meter} has those dials and that multiplier already.")
    was = _describe(meter)
    meter.dials = dials
    meter.multiplier = multiplier
    for read in history.reads.values():
        check_fits(meter, read)
    history.check()
    meter.save(update_fields=["dials", "multiplier"])
    save([history], by, reason, now)
    what = f"Corrected meter {meter} from {was} to {_describe(meter)}"
    record(account_on(meter, min(timezone.localdate(now), meter.in_place.end)), by, what, reason)
    return meter


def _describe(meter: Meter) -> str:
    return f"{meter.dials or 'unknown'} dials and a multiplier of {number(meter.multiplier)}"


def _strike(history: History, old: RegisterRead, by: User | None, reason: str, now: datetime) -> None:
    meter = history.meter
    VoidedRead.objects.create(
        meter=meter,
        date=old.date,
        register_kwh=old.register_kwh,
        received_kwh=old.received_kwh,
        voided_by=by,
        voided_at=now,
        reason=reason,
    )
    new = history.reads.get(old.date)
    if new:
        what = f"Corrected the read of meter {meter} on {old.date} from {_shown(old)} to {_shown(new)}"
    else:
        what = f"Voided the read of meter {meter} on {old.date}: {_shown(old)}"
        old.delete()
    record(account_on(meter, old.date), by, what, reason)


def account_on(meter: Meter, day: date) -> ServiceAccount | None:
    """Whose audit trail a read belongs in: the account whose use it ends, or else the one whose use it begins."""
    accounts = ServiceAccount.objects.filter(premises=meter.premises_id).order_by("move_in_date")
    return next((account for account in accounts if day - DAY in account.service or day in account.service), None)
