"""Adding up readings that a feed divides by price, such as a day's on-peak and off-peak use."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from accounts.usage.readings import Ints

from .collector import Collector, add_notes
from .drafts import Draft, Flow


class PricePeriod(NamedTuple):
    """ESPI's codes, each of which is 0 where it does not apply."""

    time_of_use: int = 0
    critical_peak: int = 0
    tier: int = 0


WHOLE = PricePeriod()


def add_up(drafts: dict[PricePeriod, Draft], flow: Flow, meter: str, collector: Collector) -> Draft:
    """One flow's readings, with the parts of each interval made into one."""
    joined = Draft.join(list(drafts.values()))
    if len(drafts) == 1 or joined.sorted().is_orderly:
        return joined
    # Hours and tiers each divide up the same energy, so only parts of one kind are added together.
    by_kind: dict[tuple[bool, bool], list[Draft]] = defaultdict(list)
    for period, draft in drafts.items():
        if period != WHOLE:
            kind = (bool(period.time_of_use or period.critical_peak), bool(period.tier))
            by_kind[kind].append(collector.clean(meter, flow, draft))
    totals = [_sum(Draft.join(parts).sorted(), collector) for parts in by_kind.values()]
    if WHOLE not in drafts:
        return Draft.join(totals)
    whole = drafts[WHOLE]
    parts = Draft.join(totals)
    is_given_whole = np.isin(_intervals(parts), _intervals(whole))
    if is_given_whole.any():
        add_notes(collector.left_out, ["Readings by price period were not used where the file also gives their total."])
    return Draft.join([whole, parts[~is_given_whole]])


def _sum(parts: Draft, collector: Collector) -> Draft:
    firsts = np.unique(parts.best_claims())
    total = parts[firsts]
    total.wh = np.add.reduceat(parts.wh, firsts)
    total.estimated = np.logical_or.reduceat(parts.estimated, firsts)
    if not total.is_orderly:
        row = total.rows[1:][total.end[:-1] > total.start[1:]][0]
        raise collector.refusal(row, "the readings of two price periods overlap in part, so they cannot be added up.")
    if len(total) < len(parts):
        add_notes(collector.read_as, ["Readings for one time in different price periods were added together."])
    return total


def _intervals(draft: Draft) -> Ints:
    """A number that two readings share only if they start and end together. No reading lasts 2**24 seconds."""
    return (draft.start << 24) + (draft.end - draft.start)
