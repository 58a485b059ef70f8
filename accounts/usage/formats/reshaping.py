"""Tables of other shapes, rewritten to hold one reading and one date in each row."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from accounts.files import DateStyle, Table, UnclearTable
from accounts.files.tables import Batch, Rows

from .clock import DAY, HOUR, split_span
from .drafts import Flow
from .energy_columns import FLOWS, names_a_quantity
from .headings import SAMPLE_ROWS, Heading, first_cells, names
from .labels import SECONDS_IN, direction_in, is_blank, length_in
from .layouts import label_role
from .mapping import ENERGY_ROLES, Role
from .time_columns import Shape, names_a_time, shape_of
from .vocabulary import END_WORDS, HOUR_WORDS, START_WORDS, other_measure, unit_in, words

FEWEST_TIMES_IN_A_DAY = 23
COUNTED_ALREADY = "the columns for the times of day give the same energy"
_CLOCK = r"\d\d?(?::\d\d?){1,2}(?: ?[ap]\.?m\.?)?|\d\d? ?[ap]\.?m\.?"
TIME_IN_HEADING = re.compile(rf"(?<![\d:])(?:{_CLOCK})(?: ?(?:-|–|to) ?(?:{_CLOCK}))?", re.IGNORECASE)
NUMBER_IN_HEADING = re.compile(r"\D*(\d{1,4})\D*")
NUMBERED_WORDS = {*HOUR_WORDS, *START_WORDS, *END_WORDS, "h", "interval", "int", "usage", "kwh", "wh", "mwh"}


# Gives the rows that stand for one of the file's.
Rewrite = Callable[[list[str]], Rows]


@dataclass(frozen=True, slots=True)
class Reshaped:
    headings: list[Heading]
    # For each column now, its position in the file. A column that was made here has none.
    sources: dict[int, int]
    rewrite_row: Rewrite | None = None
    # What was done, as a whole sentence.
    note: str = ""
    # The file's own column that shows a row to be a reading, if the date was made here.
    dated_at: int = 0

    def rewrite(self, table: Table) -> Table:
        header = [heading.text or str(heading.position + 1) for heading in self.headings]
        if self.rewrite_row is None:
            return replace(table, header=header)
        return replace(table, header=header, batches=map(partial(_rewritten, self.rewrite_row), table.batches))


def reshape(headings: list[Heading], first_rows: Rows) -> Reshaped:
    for rewrite in (_from_a_row_for_each_day, _from_rival_lengths, _from_parts_of_a_date):
        reshaped = rewrite(headings, first_rows)
        if reshaped:
            return reshaped
    return Reshaped(headings, sources={each.position: each.position for each in headings})


def _rewritten(rewrite_row: Rewrite, batch: Batch) -> Batch:
    numbers: list[int] = []
    rows: Rows = []
    for number, cells in zip(*batch, strict=True):
        made = rewrite_row(cells)
        numbers += [number] * len(made)
        rows += made
    return Batch(numbers, rows)


def is_header_of_days(header: list[str]) -> bool:
    """Whether it has a date, and a column for each time of day."""
    if len(header) <= FEWEST_TIMES_IN_A_DAY:
        return False
    times = list(filter(None, map(_time_in, header)))
    return len(set(times)) >= FEWEST_TIMES_IN_A_DAY and any(map(names_a_time, header))


def _time_in(heading: str) -> str:
    """The time of day, the span or the hour's number that a heading gives."""
    time = TIME_IN_HEADING.search(heading)
    if time:
        return time[0]
    number = NUMBER_IN_HEADING.fullmatch(heading)
    return number[1] if number and NUMBERED_WORDS.issuperset(words(heading)) else ""


def _from_a_row_for_each_day(headings: list[Heading], first_rows: Rows) -> Reshaped | None:
    timed = [each for each in headings if _time_in(each.text) and each.said in (None, *ENERGY_ROLES)]
    timed = [each for each in timed if not other_measure(each.text)]
    if len(timed) < FEWEST_TIMES_IN_A_DAY:
        return None
    units = {unit_in(each.text) for each in timed} - {""}
    if len(units) > 1:
        raise UnclearTable(f"The columns {names(timed)} are not all in one unit.")
    flows = [FLOWS[each.said] if each.said else direction_in(each.text) or Flow.UNSTATED for each in timed]
    times = _times_of_day(timed)
    has_spare_hour = times[-1] == "25"

    # The day's totals stay in the table only so that they are reported as left out.
    others = [each for each in headings if each not in timed]
    kept = [
        replace(each, said=Role.IGNORE, why_ignored=COUNTED_ALREADY) if _is_total(each) else each for each in others
    ]
    span = f"{timed[0].text} to {timed[-1].text}"
    made = [Heading(0, "time of day", said=_time_role(timed[0], times[0]))]
    labels = [[time] for time in times]
    if set(flows) != {Flow.UNSTATED}:
        made.append(Heading(0, "direction", said=Role.DIRECTION))
        labels = [[time, flow.value] for time, flow in zip(times, flows, strict=True)]
    made.append(Heading(0, span if unit_in(span) else " ".join([span, *units]), said=Role.USAGE))

    def rewrite_row(cells: list[str]) -> Rows:
        shared = [cells[each.position] for each in others]
        rows = [[*shared, *label, cells[each.position]] for each, label in zip(timed, labels, strict=True)]
        if has_spare_hour:
            rows = [row for row in rows if not _is_spare_hour(row[len(shared)], row[-1])]
        # A footnote, or a day with no values, is reported once.
        return rows if any(row[-1].strip() for row in rows) else rows[:1]

    note = f"Each row is a day, with a reading in each of {len(timed)} columns."
    return _reshaped(kept, made, rewrite_row, first_rows, note)


def _is_total(heading: Heading) -> bool:
    is_amount = names_a_quantity(heading.text) and not names_a_time(heading.text) and not label_role(heading)
    return heading.said in ENERGY_ROLES or (not heading.said and is_amount and bool(unit_in(heading.text)))


def _is_spare_hour(time: str, value: str) -> bool:
    """The column for autumn's extra hour is there on every day."""
    return time == "25" and (is_blank(value.strip()) or not value.strip(" 0.,"))


def _times_of_day(timed: list[Heading]) -> list[str]:
    times = [_time_in(each.text) for each in timed]
    if times[0].isdigit():
        return times
    # Twelve o'clock after eleven at night closes the day, even where it is headed "12 pm".
    for index in range(1, len(times)):
        is_last = index + 1 == len(times) or times[index + 1] == times[0]
        if is_last and _seconds(times[index - 1]) >= 23 * HOUR and _seconds(times[index]) in (0, DAY // 2):
            times[index] = "24:00"
    return times


def _seconds(time: str) -> int:
    with suppress(ValueError):
        return DateStyle().stamp(time).seconds or 0
    return -1


def _time_role(first: Heading, time: str) -> Role:
    if split_span(time):
        return Role.PERIOD
    # Here these two belong to a direction, as in "sent to grid".
    found = first.words - {"to", "from"}
    if found & END_WORDS:
        return Role.END
    if found & START_WORDS:
        return Role.START
    return Role.HOUR if time.isdigit() else Role.TIME


def _from_rival_lengths(headings: list[Heading], first_rows: Rows) -> Reshaped | None:
    """The same headings twice or more, as for hours beside quarter hours. Each row gives its shortest reading."""
    groups = _repeated_groups(headings)
    if not groups or any(each.said for group in groups for each in group):
        return None
    places = range(len(groups[0]))
    length_at = next((at for at in places if groups[0][at].words & {"interval", "duration", "length"}), None)
    value_at = next((at for at in places if at != length_at and names_a_quantity(groups[0][at].text)), None)
    if length_at is None or value_at is None or not _differ_in_length([group[length_at] for group in groups]):
        return None
    others = [each for each in headings if not any(each in group for group in groups)]

    def rewrite_row(cells: list[str]) -> Rows:
        offers = [[cells[each.position] for each in group] for group in groups]
        shortest = min(offers, key=lambda offer: (is_blank(offer[value_at].strip()), _length(offer[length_at])))
        return [[*(cells[each.position] for each in others), *shortest]]

    made = list(groups[0])
    made[length_at] = replace(made[length_at], said=Role.LENGTH)
    note = (
        f"The columns {names(made)} come {len(groups)} times, for readings of different lengths. "
        "We used the shortest reading in each row, and left out the longer, which counts the same energy."
    )
    return _reshaped(others, made, rewrite_row, first_rows, note)


def _repeated_groups(headings: list[Heading]) -> list[list[Heading]]:
    alike: dict[str, list[Heading]] = {}
    for heading in headings:
        alike.setdefault(heading.text.lower(), []).append(heading)
    repeated = [same for text, same in alike.items() if text and len(same) > 1]
    if len(repeated) < 2 or len(set(map(len, repeated))) > 1:
        return []
    return [list(group) for group in zip(*repeated, strict=True)]


def _differ_in_length(columns: list[Heading]) -> bool:
    lengths = [_length(column.cells[0]) for column in columns if column.cells]
    return len(set(lengths)) == len(lengths)


def _length(text: str) -> int:
    count, unit = length_in(text.strip()) or (1, "d")
    return count * SECONDS_IN[unit or "m"]


def _from_parts_of_a_date(headings: list[Heading], first_rows: Rows) -> Reshaped | None:
    """A column each for the year, the month and perhaps the day, where no other gives the date."""
    by_name = {each.text.strip().lower(): each for each in headings if not each.said}
    parts = [by_name[name] for name in ("year", "month", "day") if name in by_name]
    has_date = any(each.said is Role.DATE or shape_of(each) in (Shape.DAY, Shape.MOMENT) for each in headings)
    if has_date or not by_name.keys() >= {"year", "month"}:
        return None
    others = [each for each in headings if each not in parts]

    def rewrite_row(cells: list[str]) -> Rows:
        year, month, *day = (cells[each.position].strip() for each in parts)
        date = "-".join([year, month, *(day or ["1"])]) if year.isdigit() else year
        return [[*(cells[each.position] for each in others), date]]

    note = f"The columns {names(parts)} together give the date."
    reshaped = _reshaped(others, [Heading(0, "date", said=Role.DATE)], rewrite_row, first_rows, note)
    return replace(reshaped, dated_at=parts[0].position)


def _reshaped(kept: list[Heading], made: list[Heading], rewrite_row: Rewrite, first_rows: Rows, note: str) -> Reshaped:
    rows = [row for cells in first_rows for row in rewrite_row(cells)][:SAMPLE_ROWS]
    headings = [
        replace(heading, position=position, cells=first_cells(rows, position))
        for position, heading in enumerate([*kept, *made])
    ]
    sources = dict(enumerate(each.position for each in kept))
    return Reshaped(headings, sources, rewrite_row, note)
