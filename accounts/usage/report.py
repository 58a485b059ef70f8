"""What an import did, with the rows that it did it to."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from accounts.figures import count
from accounts.periods import local_time
from accounts.usage.formats import UsageFile
from accounts.usage.merging import Outcome
from accounts.usage.readings import Ints

# Counts are always complete. The lists of rows stop here, for each outcome, to keep a report readable.
MOST_DETAILS = 50
MOST_RANGES = 12

OUTCOMES = {
    Outcome.ADDED: ("added", ""),
    Outcome.REPLACED: ("replaced", ""),
    Outcome.UNCHANGED: ("unchanged", "already on file"),
    Outcome.ESTIMATE_OF_ACTUAL: ("ignored", "an estimate, where an actual reading is on file"),
    Outcome.OVERLAPS: ("ignored", "would replace finer readings on file, or only part of a longer one"),
    Outcome.METER_NOT_IN_PLACE: ("ignored", "the meter was not installed then"),
    Outcome.IN_THE_FUTURE: ("ignored", "ends in the future"),
    Outcome.DOUBTFUL: ("doubtful", "more than the service can carry, so it waits under Doubtful readings"),
}


@dataclass
class Report:
    """Counts are of readings, each direction on its own. `missing` counts gaps."""

    format: str
    assumptions: list[str] = field(default_factory=list)
    meters: int = 0
    counts: dict[str, int] = field(
        default_factory=lambda: dict.fromkeys(("added", "replaced", "unchanged", "ignored", "doubtful", "missing"), 0)
    )
    details: list[dict[str, str]] = field(default_factory=list)
    details_left_out: int = 0
    read_as: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    # The mapping that the file was read by, and the same with all that was worked out.
    mapping_given: dict[str, Any] = field(default_factory=dict)
    mapping: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._listed = dict.fromkeys(self.counts, 0)

    def note_part(self, part: UsageFile) -> None:
        """Any part of a file may say something new of it."""
        self.read_as = _each_once(self.read_as, part.read_as)
        self.assumptions = _each_once(self.assumptions, part.assumptions)
        self.left_out = _each_once(self.left_out, part.left_out)
        if part.mapping:
            self.mapping = part.mapping.to_json()

    def note_withdrawal(self, had_replaced: int) -> None:
        self.read_as = [*self.read_as, "What the earlier try at this file stored was taken out first."]
        if had_replaced:
            self.assumptions.append(
                f"The earlier try had replaced {count(had_replaced, 'reading')} from elsewhere, which cannot be put "
                "back. If this try does not cover the same meters and times, import those readings again."
            )

    def note_ignored(self, meter: str, rows: Ints, why: str) -> None:
        if self._tally("ignored", len(rows)):
            self._list("ignored", meter, rows, why)

    def note_outcomes(self, meters: list[str], owners: Ints, outcomes: Ints, rows: Ints) -> None:
        """For each reading: the position of its meter, what became of it, and its row."""
        self.meters += len(meters)
        entries = owners * len(Outcome) + outcomes
        counts = np.bincount(entries)
        for entry in np.flatnonzero(counts).tolist():
            owner, code = divmod(entry, len(Outcome))
            outcome, why = OUTCOMES[Outcome(code)]
            if self._tally(outcome, counts.item(entry)):
                self._list(outcome, meters[owner], rows[entries == entry], why)

    def note_gap(self, meter: str, row_before: int, start: int, end: int) -> None:
        if self._tally("missing", 1):
            span = f"{local_time(start):%Y-%m-%d %H:%M %Z} to {local_time(end):%Y-%m-%d %H:%M %Z}"
            self._list("missing", meter, np.array([row_before]), f"nothing after this row, from {span}")

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def _tally(self, outcome: str, how_many: int) -> bool:
        """Count them, and say whether there is still room to list them."""
        self.counts[outcome] += how_many
        has_room = self._listed[outcome] < MOST_DETAILS
        self.details_left_out += not has_room
        return has_room

    def _list(self, outcome: str, meter: str, rows: Ints, why: str) -> None:
        self._listed[outcome] += 1
        self.details.append({"outcome": outcome, "meter": meter, "rows": row_ranges(rows), "note": why})


def summary(report: dict[str, Any]) -> str:
    return ". ".join([totals(report), " ".join(report.get("assumptions", ()))]).removesuffix(". ")


def totals(report: dict[str, Any]) -> str:
    counts = report["counts"]
    said = (
        f"{counts['added']:,} added, {counts['replaced']:,} replaced, {counts['unchanged']:,} unchanged, "
        f"{counts['ignored']:,} ignored, {counts['missing']:,} gap{'s' * (counts['missing'] != 1)}"
    )
    if counts.get("doubtful"):
        said += f", {counts['doubtful']:,} doubtful and waiting for staff"
    return said


def _each_once(known: list[str], more: list[str]) -> list[str]:
    return list(dict.fromkeys([*known, *more]))


def row_ranges(rows: Ints) -> str:
    def runs() -> Iterator[str]:
        ordered = np.unique(rows)
        for number, run in enumerate(np.split(ordered, np.flatnonzero(np.diff(ordered) > 1)[:MOST_RANGES] + 1)):
            if number == MOST_RANGES:
                yield f"and {len(run):,} more up to {run[-1]}"
            else:
                yield f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0])

    return ", ".join(runs())
