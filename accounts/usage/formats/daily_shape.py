"""Noticing, from when the energy flows, that a file's clock may be hours out. A shift reverses advice on rates."""

from datetime import UTC

import numpy as np
from numpy.typing import NDArray

from accounts.periods import local_time
from accounts.usage.readings import Readings, Series

HOUR = 3600
DAY = 24 * HOUR
DAYS_LOOKED_AT = 60
DAYS_TO_SHOW_A_HABIT = 7
# The sun is down in Oklahoma through these hours, all year.
DARK_HOURS = [21, 22, 23, 0, 1, 2, 3, 4, 5]
# Most places use least in the small hours, and few do in the evening.
EVENING_HOURS = range(16, 22)
WINDOW_HOURS = 4

ADVICE = "The file's clock may be shifted. Check its time zone, because the hours decide which rate is cheapest."


def shifted_clock_note(readings: Readings) -> str | None:
    if not 0 < readings.delivered.longest_seconds <= HOUR:
        return None
    for find_sign in (_exports_in_the_dark, _days_run_by_another_clock, _evenings_are_quietest):
        sign = find_sign(readings)
        if sign:
            return f"{sign} {ADVICE}"
    return None


def _exports_in_the_dark(readings: Readings) -> str | None:
    """Panels export in one hump. Wind or a generator exports at all hours, and so at noon too."""
    if not _covers(readings.received, days=1):
        return None
    by_hour = _by_hour(readings.received)
    has_a_hump = np.count_nonzero(by_hour <= by_hour.max() / 50) >= 6
    if has_a_hump and by_hour[DARK_HOURS].sum() > by_hour.sum() / 10:
        return "Energy is sent to the grid at night, when solar panels make none."
    return None


def _days_run_by_another_clock(readings: Readings) -> str | None:
    """A download is of whole days. If they are not ours, UTC and local time may have been confused."""
    series = readings.delivered
    if not _covers(series, days=1):
        return None
    edges = [local_time(int(edge)) for edge in (series.start[0], series.end[-1])]
    behind = [-int(edge.timestamp() - edge.replace(tzinfo=UTC).timestamp()) for edge in edges]
    into_day = [edge.hour * HOUR + edge.minute * 60 for edge in edges]
    for direction in (1, -1):
        if into_day == [direction * offset % DAY for offset in behind]:
            return f"The readings begin and end at {_spell(edges[0].hour)} Central time, not at midnight."
    return None


def _evenings_are_quietest(readings: Readings) -> str | None:
    # Solar panels hollow out the day, so they hide the habit.
    if readings.received.total_wh or not _covers(readings.delivered, days=DAYS_TO_SHOW_A_HABIT):
        return None
    by_hour = _by_hour(readings.delivered)
    windows = sum(np.roll(by_hour, -ahead) for ahead in range(WINDOW_HOURS))
    quietest = int(np.argmin(windows))
    busiest = int(np.argmax(windows))
    is_marked = np.max(windows) > 1.5 * np.min(windows)
    is_early = quietest in EVENING_HOURS
    is_late = 6 <= quietest <= 10 and (busiest >= 21 or busiest <= 1)
    if is_marked and (is_early or is_late):
        return f"Use is lowest from {_spell(quietest)} and highest from {_spell(busiest)}, which is unusual."
    return None


def _covers(series: Series, days: int) -> bool:
    return int(series.seconds.sum()) >= days * DAY - HOUR


def _by_hour(series: Series) -> NDArray[np.float64]:
    """The average reading in each hour of the local day."""
    recent = series[int(series.start.searchsorted(series.end[-1] - DAYS_LOOKED_AT * DAY)) :]
    hours, index = np.unique(recent.start // HOUR, return_inverse=True)
    hour_of_day = np.array([local_time(hour * HOUR).hour for hour in hours.tolist()], np.int64)[index]
    counts = np.bincount(hour_of_day, minlength=24).clip(min=1)
    return np.asarray(np.bincount(hour_of_day, weights=recent.wh, minlength=24) / counts)


def _spell(hour: int) -> str:
    return f"{(hour - 1) % 12 + 1} {'a.m.' if hour < 12 else 'p.m.'}"
