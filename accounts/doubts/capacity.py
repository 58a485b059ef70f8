"""The most power that a service can carry. A reading above it cannot be true."""

from collections.abc import Sequence

import numpy as np

from accounts.customers.models import Meter, Premises
from accounts.lookups import Among
from accounts.usage.readings import Bools, Ints, Series
from accounts.usage.timeline import meter_of

HOME_VOLTS = 240
_UNKNOWN = 0


def capacity_watts(meter: Meter) -> int | None:
    """None for a business whose capacity is not on file: amps say nothing without the voltage and phases."""
    return _capacity_watts(meter, meter.premises) or None


def beyond_capacity(meters: Sequence[Meter], readings: Series) -> Bools:
    """Which readings to doubt. `readings` has all of the meters on one timeline."""
    owners = meter_of(readings.start)
    limits = np.array([_least_capacity_watts(meter) for meter in meters], np.int64)
    is_beyond = _exceeds(readings, limits[owners])
    # Hardly any reading is that high, so the premises are looked up only now.
    suspects = np.unique(owners[is_beyond]).tolist()
    if not suspects:
        return is_beyond
    found = Premises.objects.filter(Among("pk", (meters[position].premises_id for position in suspects)))
    premises = {each.pk: each for each in found.only("service_level", "living_quarters")}
    for position in suspects:
        meter = meters[position]
        limits[position] = _capacity_watts(meter, premises[meter.premises_id])
    is_known: Bools = limits[owners] != _UNKNOWN
    return is_known & _exceeds(readings, limits[owners])


def _capacity_watts(meter: Meter, premises: Premises) -> int:
    if meter.capacity_kw:
        return _least_capacity_watts(meter)
    if premises.service_level != Premises.ServiceLevel.RESIDENTIAL or meter.is_production:
        return _UNKNOWN
    return _least_capacity_watts(meter) * premises.living_quarters


def _least_capacity_watts(meter: Meter) -> int:
    return meter.capacity_kw * 1000 if meter.capacity_kw else meter.amp_rating * HOME_VOLTS


def _exceeds(readings: Series, watts: Ints) -> Bools:
    return readings.wh * 3600 > watts * readings.seconds
