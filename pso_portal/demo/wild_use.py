"""A meter that goes wrong, so that staff have a held bill and a doubtful reading to decide on."""

import io

import numpy as np

from accounts.periods import DAY, Period, add_months
from accounts.usage.formats import write_csv
from accounts.usage.importing import import_usage
from accounts.usage.models import UsageImport
from accounts.usage.readings import Readings, Series
from pso_portal.demo.actor import Actor, noon

_HOUR = 3600
# A 200-amp service carries 48 kW, so the first is believed and the second is not.
_STUCK_WH = 30_000
_SPIKE_WH = 900_000


def story(actor: Actor) -> None:
    day = actor.day
    if 0 <= actor.days_to_premiere < 28 and day.day == actor.account.read_day:
        opens, closes = Period(add_months(day, -1), day).instants
        _report(actor, Series.regular(opens, _HOUR, np.full((closes - opens) // _HOUR, _STUCK_WH)))
    if actor.days_to_premiere == 1:
        opens, _closes = Period(day - DAY, day).instants
        _report(actor, Series.regular(opens + 15 * _HOUR, _HOUR, np.array([_SPIKE_WH])))
    actor.pay_in_good_time()


def _report(actor: Actor, readings: Series) -> None:
    job = UsageImport.objects.create(name="demo-faulty-meter.csv", meter=actor.account.premises.meter_on(actor.day))
    import_usage(job, io.BytesIO(write_csv(Readings(readings))), noon(actor.day))
