"""Turns the drafts of any format into clean readings, and keeps account of what is left out."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from operator import attrgetter

import numpy as np

from accounts.files import UnreadableFile, WrongFile
from accounts.periods import instant
from accounts.usage.readings import LARGEST_READING_WH, Bools, Ints, Readings, kwh

from .daily_shape import shifted_clock_note
from .drafts import Draft, Flow
from .mapping import UsageMapping
from .results import IgnoredRow, MeterReadings, UsageFile

YEARS = range(1990, 2100)
EARLIEST, LATEST = instant(date(YEARS.start, 1, 1)), instant(date(YEARS.stop, 1, 1))
SHORTEST_MINUTES = 5
LONGEST_DAYS = 70
MAX_IGNORED = 500_000
MAX_NOTES = 30
# A file has one clock, so a few meters are enough to judge it by.
METERS_TO_JUDGE_THE_CLOCK_BY = 3

_NONE = np.zeros(0, dtype=np.int64)
NO_DRAFT = Draft(_NONE, _NONE, _NONE, _NONE, _NONE.astype(np.bool_), _NONE)
_MISSING_MARKS_WH = (-999_000, -999_900, -999_990, -9_999_000, -99_999_000, -999_999_000)


class Collector:
    def __init__(self, format_name: str, place: str) -> None:
        self._format_name = format_name
        self._place = place  # What this format's numbers count: "row" or "line".
        self._meters: dict[str, MeterReadings] = {}
        self._ignored: list[IgnoredRow] = []
        self._not_electric: list[str] = []
        self._has_readings = False
        self._clocks_to_judge = METERS_TO_JUDGE_THE_CLOCK_BY
        # These are about the whole file, so every part has them.
        self.assumptions: list[str] = []
        self.read_as: list[str] = []
        self.left_out: list[str] = []
        self.mapping: UsageMapping | None = None

    def ignore(self, row: int, reason: str, meter: str = "") -> None:
        self._ignored.append(IgnoredRow(int(row), reason, meter))
        if len(self._ignored) > MAX_IGNORED:
            raise self.refusal(row, f"over {MAX_IGNORED:,} readings cannot be used. This is the last: {reason}")

    def assume(self, *sentences: str) -> None:
        add_notes(self.assumptions, sentences)

    def ignore_other(self, row: int, what: str, meter: str) -> None:
        """Leave out something that is not electric energy, such as "gas usage"."""
        if what not in self._not_electric and len(self._not_electric) < 3:
            self._not_electric.append(what)
        self.ignore(row, f"This is {what}, not electric energy by interval.", meter)

    def refusal(self, row: int, problem: str) -> UnreadableFile:
        return UnreadableFile(f"{self._place.capitalize()} {row}: {problem}")

    def add_meters(
        self,
        meters: list[str],
        drafts: dict[Flow, tuple[Draft, list[int]]],
        *,
        is_from_register: bool = False,
        has_multiplier: bool = False,
    ) -> None:
        """Take all the readings of some meters. Each draft comes with the edges that divide it among them."""
        for draft, _ in drafts.values():
            self._check(draft)
        for index, meter in enumerate(meters):
            own = {
                flow: draft[edges[index] : edges[index + 1]]
                for flow, (draft, edges) in drafts.items()
                if edges[index] < edges[index + 1]
            }
            if own:
                self._add_meter(meter, own)
                self._meters[meter].is_from_register = is_from_register
                self._meters[meter].has_multiplier = has_multiplier
                self._judge_clock(self._meters[meter].readings)

    def take(self) -> UsageFile:
        """Hand over what has been collected since last time."""
        part = UsageFile(
            format=self._format_name,
            meters=self._meters,
            ignored=sorted(self._ignored, key=attrgetter("row")),
            assumptions=self.assumptions,
            read_as=self.read_as,
            left_out=self.left_out,
            mapping=self.mapping,
        )
        self._meters, self._ignored = {}, []
        return part

    def finish(self) -> None:
        if self._has_readings:
            return
        if self._not_electric:
            raise WrongFile(
                f"The file holds {' and '.join(self._not_electric)}, not electric energy by interval. "
                "Download the electric usage, in kWh."
            )
        raise WrongFile("The file has no readings in it.")

    def _add_meter(self, meter: str, drafts: dict[Flow, Draft]) -> None:
        self._has_readings = True
        if Flow.UNSTATED in drafts:
            flow = Flow.DELIVERED if Flow.RECEIVED in drafts else Flow.NET
            drafts[flow] = Draft.join([drafts.pop(Flow.UNSTATED), drafts.get(flow, NO_DRAFT)])
        if Flow.NET in drafts:
            drafts[Flow.NET] = self._without_missing_marks(meter, drafts[Flow.NET])
        received = drafts.get(Flow.RECEIVED)
        if received and self.is_written_negative(received.wh, is_alone=len(drafts) == 1):
            drafts[Flow.RECEIVED] = replace(received, wh=-received.wh)
        clean = {flow: self.clean(meter, flow, draft) for flow, draft in drafts.items()}
        delivered, received = clean.get(Flow.DELIVERED, NO_DRAFT), clean.get(Flow.RECEIVED, NO_DRAFT)
        if net := clean.get(Flow.NET):
            if delivered:
                # A net hides how much flowed each way, so it never stands in for the two.
                self.ignore(net.rows.min(), "Net readings are not used beside those of energy delivered.", meter)
            elif received:
                raise self.refusal(net.rows.min(), "there is net and received energy, but not energy delivered.")
            else:
                delivered, received = _split(net)
        self._meters[meter] = MeterReadings(Readings(delivered.series, received.series), delivered.rows, received.rows)

    def _without_missing_marks(self, meter: str, net: Draft) -> Draft:
        """Loggers write -999 for a missing reading. Beside other negatives, it may be a true export."""
        is_negative = net.wh < 0
        if not is_negative.any() or not np.isin(net.wh[is_negative], _MISSING_MARKS_WH).all():
            return net
        if is_negative.all():
            raise self.refusal(net.rows.min(), "every reading is a mark for a missing one, such as -999.")
        for row in net.rows[is_negative]:
            self.ignore(row, "A negative run of nines marks a missing reading.", meter)
        return net[~is_negative]

    def is_written_negative(self, received: Ints, *, is_alone: bool) -> bool:
        """Some files give all received energy a minus sign. Mixed signs, or one stray reading, are left to refuse."""
        if received.min() >= 0 or received.max() > 0 or (is_alone and len(received) == 1):
            return False
        add_notes(self.read_as, ["Energy sent to the grid is written with a minus sign, which was dropped."])
        return True

    def _judge_clock(self, readings: Readings) -> None:
        if self._clocks_to_judge:
            self._clocks_to_judge -= 1
            note = shifted_clock_note(readings)
            if note:
                self.assume(note)
                self._clocks_to_judge = 0

    def clean(self, meter: str, flow: Flow, draft: Draft) -> Draft:
        if flow is not Flow.NET and draft.wh[lowest := draft.wh.argmin()] < 0:
            problem = f"{kwh(int(draft.wh[lowest]))} kWh is negative. Give energy {flow.value} as a positive number."
            raise self.refusal(draft.rows[lowest], problem)
        if draft.is_orderly:
            return draft
        draft = self._without_repeats(meter, flow, draft.sorted())
        if draft.is_orderly:
            return draft
        strays = draft.strays()
        for row in draft.rows[strays]:
            self.ignore(row, f"The {flow.noun} overlaps others that fit better.", meter)
        return draft[~strays]

    def _check(self, draft: Draft) -> None:
        def require(holds: Bools, problem: str) -> None:
            if not holds.all():
                index = holds.argmin()
                minutes = f"{(draft.end[index] - draft.start[index]) / 60:,.0f}"
                raise self.refusal(draft.rows[index], problem.format(kwh=kwh(int(draft.wh[index])), minutes=minutes))

        seconds = draft.end - draft.start
        require(
            (draft.start >= EARLIEST) & (draft.start < LATEST),
            f"the reading does not start in the years {YEARS[0]} to {YEARS[-1]}.",
        )
        require(seconds > 0, "the reading does not end after it starts.")
        require(
            (seconds >= SHORTEST_MINUTES * 60) & (seconds <= LONGEST_DAYS * 86_400),
            f"the reading is {{minutes}} minutes long, not {SHORTEST_MINUTES} minutes to {LONGEST_DAYS} days.",
        )
        require(abs(draft.wh) <= LARGEST_READING_WH, "{kwh} kWh is too large for one reading. Check the unit.")

    def _without_repeats(self, meter: str, flow: Flow, draft: Draft) -> Draft:
        best = draft.best_claims()
        is_best = best == np.arange(len(draft))
        for index in np.flatnonzero(~is_best):
            winner = best[index]
            other = f"{self._place} {draft.rows[winner]}"
            if draft.wh[index] == draft.wh[winner]:
                reason = f"repeats {other}"
            elif draft.revised[index] < draft.revised[winner]:
                reason = f"is revised by {other}"
            elif draft.estimated[index] and not draft.estimated[winner]:
                reason = f"is an estimate, and {other} has the actual one"
            else:
                raise self.refusal(
                    draft.rows[index],
                    f"it gives {kwh(int(draft.wh[index]))} kWh for the interval that {other} gives "
                    f"{kwh(int(draft.wh[winner]))} kWh for. Remove the one that is wrong.",
                )
            self.ignore(draft.rows[index], f"The {flow.noun} {reason}.", meter)
        return draft[is_best]


def joined(parts: Iterator[UsageFile], max_meters: int | None = None) -> UsageFile:
    """A file's parts as one."""
    whole = next(parts)
    for part in parts:
        whole.meters.update(part.meters)
        whole.ignored.extend(part.ignored)
        if max_meters and len(whole.meters) > max_meters:
            raise UnreadableFile(f"The file has more than {max_meters:,} meters. Send it in parts.")
        if len(whole.ignored) > MAX_IGNORED:
            raise UnreadableFile(f"Over {MAX_IGNORED:,} readings cannot be used. Send the file without them.")
    whole.ignored.sort(key=attrgetter("row"))
    return whole


def add_notes(notes: list[str], sentences: Iterable[str]) -> None:
    """Each once, and no more than a person would read."""
    for sentence in sentences:
        if sentence not in notes and len(notes) <= MAX_NOTES:
            notes.append(sentence if len(notes) < MAX_NOTES else "There are more notes like these.")


def _split(net: Draft) -> tuple[Draft, Draft]:
    """Delivered and received. A meter that never runs backwards has no received readings."""
    if net.wh.min() >= 0:
        return net, NO_DRAFT
    return replace(net, wh=net.wh.clip(min=0)), replace(net, wh=(-net.wh).clip(min=0))
