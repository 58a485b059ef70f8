"""Taking one meter out and fitting another, in one step."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.dispatch import Signal
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import Meter, Premises
from accounts.logins.models import User
from accounts.meters.reads import Entry, History, account_on, save
from accounts.periods import DAY, Period, instant, local_time, spell
from accounts.refusals import Refusal
from accounts.usage.storing import readings_changed

# Sent inside the exchange's transaction, with the `old` and `new` meters and who it was `by`. A receiver may refuse.
meter_exchanged = Signal()


@dataclass(frozen=True)
class Exchange:
    """It counts from the start of its day. Both meters' reads are of that moment."""

    day: date
    number: str
    is_ami: bool
    first_kwh: int | None = None
    first_received_kwh: int | None = None
    dials: int | None = None
    multiplier: Decimal = Decimal(1)
    # With none, it has the old meter's.
    amp_rating: int | None = None
    # With none, the days since the old meter's last read or reading are estimated.
    last_kwh: int | None = None
    last_received_kwh: int | None = None
    confirms_rollover: bool = False


@transaction.atomic
def record_exchange(old: Meter, exchange: Exchange, by: User, now: datetime) -> Meter:
    """Gives the new meter. Bills for any days since then are corrected."""
    today = timezone.localdate(now)
    old_history = History.of(old)
    old = old_history.meter
    _check_date(old_history, exchange.day, today)

    # 1. Take the old one out.
    old.removed_date = exchange.day
    old.save(update_fields=["removed_date"])
    if exchange.last_kwh is not None:
        old_history.put(Entry(exchange.day, exchange.last_kwh, exchange.last_received_kwh), today)
    elif exchange.last_received_kwh is not None:
        raise Refusal("read_needed", "Give the old meter's last read along with its received register.")
    old_history.check([exchange.day] if exchange.confirms_rollover else [])

    # 2. Fit the new one.
    new = Meter(
        premises=old.premises, is_production=old.is_production, amp_rating=old.amp_rating, capacity_kw=old.capacity_kw
    )
    new_history = _fit(new, exchange, today)

    # 3. Let the use, the bills and the programs follow.
    save([old_history, new_history], by, "Meter exchange", now)
    if exchange.day < today:
        readings_changed.send(Meter, changes={old.premises_id: Period(exchange.day, today + DAY)})
    what = f"Exchanged meter {old} for {new} at {old.premises}, from {spell(exchange.day)}"
    record(account_on(new, exchange.day), by, what)
    meter_exchanged.send(Meter, old=old, new=new, by=by)
    return new


@transaction.atomic
def exchange_meter(premises: Premises, number: str, register_kwh: int, *, is_ami: bool, by: User, today: date) -> Meter:
    """A released short form: today, with no last read. Premises that have no meter get their first."""
    now = local_time(instant(today))
    exchange = Exchange(today, number, is_ami, first_kwh=None if is_ami else register_kwh)
    old = premises.meter_on(today)
    if old:
        return record_exchange(old, exchange, by, now)
    history = _fit(Meter(premises=premises), exchange, today)
    save([history], by, "", now)
    record(None, by, f"Fitted meter {history.meter} at {premises}")
    return history.meter


def _check_date(history: History, day: date, today: date) -> None:
    old = history.meter
    if day > today:
        raise Refusal("bad_date", f"{spell(day)} is in the future. Record an exchange once it has been made.")
    if old.removed_date and old.removed_date <= today:
        raise Refusal("already_removed", f"Meter {old} was taken out on {spell(old.removed_date)}.")
    if old.installed_date == today:
        raise Refusal("exchanged_today", "The meter here was fitted today. Record the next exchange tomorrow.")
    if day <= old.in_place.start:
        raise Refusal("bad_date", f"Meter {old} can only have come out after {spell(old.in_place.start)}.")
    last_read_date = max(history.reads, default=day)
    if last_read_date > day:
        raise Refusal(
            "later_read",
            f"Meter {old} has a read of {spell(last_read_date)}, which is after the exchange. "
            "If that was the new meter's, void it, and enter it for the new meter afterward.",
        )


def _fit(new: Meter, exchange: Exchange, today: date) -> History:
    if exchange.first_kwh is None and not (exchange.is_ami and exchange.first_received_kwh is None):
        raise Refusal("read_needed", "Give the new meter's first read. Its use is counted from that.")
    new.number = exchange.number
    new.is_ami = exchange.is_ami
    new.dials = exchange.dials
    new.multiplier = exchange.multiplier
    new.amp_rating = exchange.amp_rating or new.amp_rating
    new.installed_date = exchange.day
    try:
        new.clean()
        new.save()
    except ValidationError as error:
        raise Refusal("meter_exists", error.messages[0]) from None
    except IntegrityError:
        raise Refusal("meter_exists", f"There is already a meter {new}.") from None
    history = History(new, [])
    if exchange.first_kwh is not None:
        history.put(Entry(exchange.day, exchange.first_kwh, exchange.first_received_kwh), today)
    return history
