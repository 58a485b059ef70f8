"""A home whose meter is read by hand. Its register rolls over, and later the meter is exchanged."""

from datetime import date

from accounts.customers.models import Meter
from accounts.meters.exchanging import Exchange, record_exchange
from accounts.meters.reads import enter_read
from accounts.periods import DAY, next_read_date
from pso_portal.demo.actor import Actor, noon

_DIALS = 5
_OPENING_READ = 98_400
_KWH_A_DAY = 27
_EXCHANGED_DAYS_BEFORE_PREMIERE = 22


def story(actor: Actor) -> None:
    account = actor.account
    day = actor.day
    if actor.is_moving_in and not account.premises.meters.exists():
        meter = Meter.objects.create(premises=account.premises, number="D100031", is_ami=False, dials=_DIALS)
        enter_read(meter, day, _OPENING_READ, actor.staff, noon(day))
    elif actor.days_to_premiere == _EXCHANGED_DAYS_BEFORE_PREMIERE:
        old = _meter(actor)
        exchange = Exchange(day, "D200031", is_ami=False, first_kwh=0, dials=_DIALS, last_kwh=_showing(old, day))
        record_exchange(old, exchange, actor.staff, noon(day))
    elif _is_visited(day, account.read_day):
        meter = _meter(actor)
        enter_read(meter, day, _showing(meter, day), actor.staff, noon(day))
    actor.pay_in_good_time()


def _meter(actor: Actor) -> Meter:
    return actor.account.premises.meters.get(removed_date=None, is_production=False)


def _is_visited(day: date, read_day: int) -> bool:
    """The meter reader comes on the read day, or up to two days before it."""
    read_date = next_read_date(day - DAY, read_day)
    return (read_date - day).days == read_date.month % 3


def _showing(meter: Meter, day: date) -> int:
    last = meter.register_reads.order_by("-date").first()
    if not last:
        return 0
    return int((last.register_kwh + (day - last.date).days * _KWH_A_DAY) % 10**_DIALS)
