"""The arithmetic of a register: how far it moved between two reads, and whether to believe it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from accounts.customers.models import FEWEST_DIALS, Meter
from accounts.doubts.capacity import capacity_watts
from accounts.periods import Period, spell
from accounts.refusals import Refusal
from accounts.usage.models import RegisterRead
from accounts.usage.readings import LARGEST_READING_WH

LARGEST_REGISTER = 10**12
# A rollover could explain any lower read. One is believed only if the service could carry it, and it takes a small
# part of a whole turn, or under half of one at a pace that this meter has come near before.
_SMALL_PART_OF_A_TURN = Fraction(1, 10)
_TIMES_THE_FASTEST_PACE = 3


class Shown(NamedTuple):
    """What one register showed at the start of a day."""

    day: date
    value: int


@dataclass(frozen=True)
class Advance:
    """How far one register moved from a read to the next."""

    previous: Shown
    present: Shown
    steps: int
    multiplier: Decimal
    is_received: bool

    @property
    def days(self) -> Period:
        return Period(self.previous.day, self.present.day)

    @property
    def wh(self) -> int:
        return int(self.steps * self.multiplier * 1000)

    @property
    def is_rollover(self) -> bool:
        return self.present.value < self.previous.value

    @property
    def pace(self) -> Fraction:
        return Fraction(self.steps, self.days.days)


def advances(meter: Meter, reads: Iterable[RegisterRead]) -> list[Advance]:
    """Those of the delivered register, oldest first, and then those of the received one."""
    in_order = sorted(reads, key=lambda read: read.date)
    delivered = [Shown(read.date, read.register_kwh) for read in in_order]
    received = [Shown(read.date, read.received_kwh) for read in in_order if read.received_kwh is not None]
    return [
        Advance(previous, present, _steps(meter, previous, present), meter.multiplier, is_received)
        for is_received, register in ((False, delivered), (True, received))
        for previous, present in pairwise(register)
    ]


def check_fits(meter: Meter, read: RegisterRead) -> None:
    for value in (read.register_kwh, read.received_kwh or 0):
        if not 0 <= value <= LARGEST_REGISTER:
            raise Refusal("bad_register", f"A register cannot show {value:,}.")
        if meter.dials and value >= 10**meter.dials:
            raise Refusal(
                "bad_register",
                f"Meter {meter} has {meter.dials} dials, so it cannot have shown {value:,} on {spell(read.date)}.",
            )


def check_believable(meter: Meter, advance: Advance, history: Sequence[Advance], *, confirms_rollover: bool) -> None:
    """A read that is only large passes. Storing its use sets that aside for staff."""
    register = "received register" if advance.is_received else "register"
    previous = f"The {register} read {advance.previous.value:,} on {spell(advance.previous.day)}"
    present = f"{advance.present.value:,} on {spell(advance.present.day)}"
    used = f"{advance.wh // 1000:,} kWh"
    if advance.is_rollover and not (confirms_rollover or _is_likely_rollover(meter, advance, history)):
        raise Refusal(
            "bad_register",
            f"{previous}, and {present} is lower. To have rolled over, it would have counted {used}, which is not "
            "likely. Check both reads. If the meter was changed, record the exchange.",
        )
    if advance.wh > LARGEST_READING_WH:
        raise Refusal("bad_register", f"{previous}, so {present} would mean {used}. Check both reads.")


def _whole_turn(meter: Meter, previous: Shown) -> int:
    """A register that is about to roll over fills all of its dials, which tells how many it has."""
    dials = meter.dials or max(len(str(previous.value)), FEWEST_DIALS)
    return int(10**dials)


def _steps(meter: Meter, previous: Shown, present: Shown) -> int:
    steps = present.value - previous.value
    return steps if steps >= 0 else steps + _whole_turn(meter, previous)


def _is_likely_rollover(meter: Meter, advance: Advance, history: Sequence[Advance]) -> bool:
    watts = capacity_watts(meter)
    if watts and advance.wh > watts * 24 * advance.days.days:
        return False
    part_of_a_turn = Fraction(advance.steps, _whole_turn(meter, advance.previous))
    if part_of_a_turn <= _SMALL_PART_OF_A_TURN:
        return True
    earlier = (each for each in history if each.is_received == advance.is_received)
    fastest = max((each.pace for each in earlier if each.present.day <= advance.previous.day), default=0)
    return part_of_a_turn < Fraction(1, 2) and advance.pace <= fastest * _TIMES_THE_FASTEST_PACE
