"""One direction of one day as bytes.

    flags  uint16       see below; a later layout would claim a new flag
    count  uint16
    wh     uint32 × n   left out when ALL_ZERO
    spans  uint32 × 2n  only when IRREGULAR: each start and end, in seconds from midnight
    marks  n bits       only when HAS_ESTIMATES

All little-endian. A day with no readings is no bytes. Without spans, n equal intervals fill the day.
"""

import struct
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from accounts.periods import DAY, instant
from accounts.usage.readings import NO_READINGS, Series

HEADER = struct.Struct("<HH")
ALL_ZERO, IRREGULAR, HAS_ESTIMATES = 1, 2, 4
UINT32 = np.dtype("<u4")


def pack(series: Series, day: date) -> bytes:
    if not len(series):
        return b""
    opens, closes = instant(day), instant(day + DAY)
    flags, parts = 0, []
    if series.wh.any():
        parts.append(series.wh.astype(UINT32))
    else:
        flags |= ALL_ZERO
    if series.end[-1] != closes or (series.seconds * len(series) != closes - opens).any():
        flags |= IRREGULAR
        parts.append((np.concatenate((series.start, series.end)) - opens).astype(UINT32))
    if series.estimated.any():
        flags |= HAS_ESTIMATES
        parts.append(np.packbits(series.estimated))  # type: ignore[arg-type]
    return HEADER.pack(flags, len(series)) + b"".join(part.tobytes() for part in parts)


def unpack(days: Sequence[tuple[date, bytes]]) -> Series:
    """Join days that are in order."""
    if not days:
        return NO_READINGS
    (step, *others), (first, _), (last, _) = {_plain_step(day, packed[:4]) for day, packed in days}, days[0], days[-1]
    if others or not step or (last - first).days + 1 != len(days):
        return _unpack_any(days)
    wh = np.frombuffer(b"".join([packed[4:] for _, packed in days]), UINT32)
    return Series.regular(instant(first), step, wh.astype(np.int64))


@lru_cache(maxsize=16_384)
def _plain_step(day: date, header: bytes) -> int:
    """The seconds in each interval of a day that has no flags, and otherwise 0."""
    flags, count = HEADER.unpack(header) if header else (IRREGULAR, 0)
    return 0 if flags else (instant(day + DAY) - instant(day)) // count


def _unpack_any(days: Sequence[tuple[date, bytes]]) -> Series:
    """All are laid out as regular at once, then the few odd ones are patched."""
    values, layout, odd = [], [], []
    position = 0
    for day, packed in days:
        if not packed:
            continue
        flags, count = HEADER.unpack_from(packed)
        opens = instant(day)
        seconds = (instant(day + DAY) - opens) // count
        values_end = HEADER.size + (0 if flags & ALL_ZERO else 4 * count)
        values.append(packed[HEADER.size : values_end] or bytes(4 * count))
        layout.append((count, opens - position * seconds, seconds))
        if flags & (IRREGULAR | HAS_ESTIMATES):
            odd.append((slice(position, position + count), opens, flags, packed[values_end:]))
        position += count
    if not layout:
        return NO_READINGS

    counts, origins, lengths = np.array(layout, dtype=np.int64).T
    lengths = lengths.repeat(counts)
    start = origins.repeat(counts) + np.arange(position) * lengths
    wh = np.frombuffer(b"".join(values), UINT32).astype(np.int64)
    series = Series(start, start + lengths, wh, np.zeros(position, np.bool_))
    for where, opens, flags, extras in odd:
        count = where.stop - where.start
        if flags & IRREGULAR:
            spans = np.frombuffer(extras, UINT32, 2 * count).astype(np.int64) + opens
            series.start[where], series.end[where] = spans[:count], spans[count:]
            extras = extras[8 * count :]
        if flags & HAS_ESTIMATES:
            series.estimated[where] = np.unpackbits(np.frombuffer(extras, np.uint8), count=count)
    return series.with_step()
