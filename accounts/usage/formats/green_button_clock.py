"""Telling whether a feed counts its seconds from 1970 in UTC, as ESPI says, or on the face of the local clock."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from accounts.files import find_zone
from accounts.periods import CENTRAL

from .clock_faces import DAY, HOUR, face_offsets, instants
from .collector import EARLIEST, LATEST, Collector
from .drafts import Draft


def face_zone(
    drafts: list[Draft], local_time: dict[str, int], said_zone: str | None, collector: Collector
) -> tzinfo | None:
    """The zone whose clock the times were copied from, or None if they are true instants."""
    first = min(int(draft.start.min()) for draft in drafts)
    last = max(int(draft.end.max()) for draft in drafts)
    if first < EARLIEST or last > LATEST:
        return None
    # A download is of whole days, so one that opens at midnight in Greenwich has probably not been converted.
    opens_at_midnight = first % DAY == 0
    # No zone on Greenwich time is ours, and a feed that is really in UTC has no daylight saving.
    has_no_zone = local_time.get("tzOffset") == 0 and bool(local_time.get("dstOffset"))
    follows_our_clock = _follows_the_clock_changes(drafts)
    if not (opens_at_midnight or follows_our_clock or local_time.get("tzOffset") == 0):
        return None
    if said_zone:
        zone = find_zone(said_zone) or UTC
        collector.read_as.append(f"The times were read by the clock that you named, {said_zone}.")
        return zone
    if follows_our_clock or (opens_at_midnight and has_no_zone):
        collector.assumptions.append(
            "The file's times are local clock times that are written as if they were UTC, so they were read as "
            "Central time. If they really are UTC, say that the time zone is UTC."
        )
        return CENTRAL
    if opens_at_midnight:
        collector.assumptions.append(
            "The readings begin at midnight UTC, which is evening here. They were read as UTC, as Green Button "
            "requires. If they are really local clock times, say that the time zone is Central."
        )
    return None


def by_clock(draft: Draft, zone: tzinfo, meter: str, collector: Collector) -> Draft:
    start = instants(draft.start, zone)
    length = draft.end - draft.start
    # A short reading is as long as it says, even while the clock changes. A long one runs to its time on the face.
    is_by_face = (length > HOUR) & (draft.end % DAY == 0)
    end = np.where(is_by_face, draft.end - face_offsets(draft.end, zone)[0], start + length)
    first_pass, second_pass = face_offsets(draft.start, zone)
    is_skipped = second_pass > first_pass
    is_phantom = is_skipped & np.isin(start, start[~is_skipped])
    for row in draft.rows[is_phantom].tolist():
        collector.ignore(row, "The clock skips this time when daylight saving begins.", meter)
    return replace(draft, start=start, end=end)[~is_phantom]


def _follows_the_clock_changes(drafts: Iterable[Draft]) -> bool:
    """Whether a channel's only gap is the hour that spring skips, or its only repeats the one that autumn adds."""
    for draft in drafts:
        start = np.sort(draft.start)
        end = np.sort(draft.end)
        repeated = start[1:][start[1:] == start[:-1]]
        gaps = np.flatnonzero(start[1:] > end[:-1])
        if len(repeated):
            first_pass, second_pass = face_offsets(repeated, CENTRAL)
            if (second_pass < first_pass).all():
                return True
        elif len(gaps) and (start[gaps + 1] - end[gaps] == HOUR).all():
            first_pass, second_pass = face_offsets(end[gaps], CENTRAL)
            if (second_pass > first_pass).all() and start[0] % DAY == 0:
                return True
    return False
