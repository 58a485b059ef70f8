"""Times that a meter system wrote as they stood on a local clock, in a format that calls for UTC."""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from accounts.usage.readings import Bools, Ints

HOUR = 3600
DAY = 24 * HOUR


def face_offsets(face: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Each time's seconds east of UTC, on the clock's first pass through it and on its second.

    The second is the smaller in the hour that autumn repeats, and the greater in the one that spring skips.
    """
    hours, index = np.unique(face // HOUR, return_inverse=True)
    moments = [datetime(1970, 1, 1, tzinfo=zone) + timedelta(hours=hour) for hour in hours.tolist()]
    first, second = (np.array([_offset(moment.replace(fold=fold)) for moment in moments], np.int64) for fold in (0, 1))
    return first[index], second[index]


def instants(face: Ints, zone: tzinfo, series: Ints | None = None) -> Ints:
    """A time in the repeated hour is its second pass when its series has given it before."""
    first, second = face_offsets(face, zone)
    is_second_pass: Bools = np.zeros(len(face), np.bool_)
    seen: set[tuple[int, int]] = set()
    for index in np.flatnonzero(second < first).tolist():
        key = (0 if series is None else int(series[index]), int(face[index]))
        is_second_pass[index] = key in seen
        # Taking turns lets a file that holds the day twice read as repeats.
        seen ^= {key}
    return face - np.where(is_second_pass, second, first)


def _offset(moment: datetime) -> int:
    return int((moment.utcoffset() or timedelta()).total_seconds())
