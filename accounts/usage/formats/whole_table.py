"""What all the readings of a table together show about how they are written."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, reduce
from string import ascii_letters

import numpy as np

from accounts.files import Column, DateStyle, NumberStyle, Parts, UnclearTable, find_zone, quoted
from accounts.usage.readings import Ints

from .channels import Channels
from .clock import Intervals, split_span
from .collector import Collector
from .drafts import Flow
from .energy_columns import is_dial
from .headings import names
from .layouts import MULTIPLIED_ALREADY, Layout
from .lengths import infer_ends, infer_starts
from .mapping import Role
from .row_labels import settle_labels
from .running_totals import Trend, Verdict
from .sheets import Sheet, only_readings, read_amounts
from .time_columns import CLOCK_ROLES, TIME_ROLES
from .timing import Clock
from .vocabulary import READING_WORDS, REGISTER_WORDS

HOUR_OF_DAY = re.compile(r"(\d\d?):")
ROWS_TO_SHOW_A_TREND = 10_000
METERS_TO_SHOW_A_TREND = 200


class WholeTable:
    def __init__(self, layout: Layout, parts: Parts, separator: str) -> None:
        self.layout = settle_labels(layout, parts.texts)
        self.parts = parts
        self.names_meters = False
        self.has_readings = False
        self.time_texts: set[str] = set()
        amounts: set[str] = set()
        hours: set[str] = set()
        for sheet in self._sheets():
            self.has_readings = True
            self.names_meters |= any(any(column.texts) for column in sheet.having(Role.METER))
            self.time_texts.update(*(column.texts for column in sheet.having(*TIME_ROLES, Role.REVISED)))
            amounts.update(*(column.texts for column in sheet.energy_parts))
            hours.update(*map(_hours, sheet.having(Role.DATE, *CLOCK_ROLES)))
            hours.update(*(sheet.columns[position].texts for position in self.layout.numbered))
            if Role.START not in self.layout.roles:
                hours.update(*map(_hours, sheet.having(Role.END)))
        if Role.PERIOD in self.layout.roles:
            self.time_texts.update(*filter(None, map(split_span, list(self.time_texts))))
        self.has_times_of_day = len(hours) > 1
        self.numbers = NumberStyle.of((text.rstrip(ascii_letters) for text in amounts), separator)

    def default_to_zone(self, zone: str) -> None:
        """A footnote is reached only after the rows, so call this before any time is read."""
        if zone and find_zone(zone) and not self.layout.zone:
            self.layout = replace(self.layout, zone=zone)

    @cached_property
    def dates(self) -> DateStyle:
        if self.layout.mapping.date_order:
            return DateStyle(self.layout.mapping.date_order)
        # Readings through the day come in runs of days. Readings once a day may be a month apart.
        return DateStyle.of(self.time_texts, expect_consecutive_days=self.has_times_of_day)

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.layout, self.dates, self.parts.texts, self._channels)

    @property
    def are_totals(self) -> bool:
        return self._verdict is Verdict.TOTALS

    @property
    def has_multiplier(self) -> bool:
        return self.multiplies or MULTIPLIED_ALREADY in self.layout.left_out.values()

    @property
    def multiplies(self) -> bool:
        """A multiplier in a title is the dial's. The use that a utility lists has been multiplied already."""
        return Role.MULTIPLIER in self.layout.roles or (self.are_totals and bool(self.layout.titles.multiplier))

    @property
    def assumptions(self) -> list[str]:
        notes = list(self.layout.assumptions)
        energy = names(self.layout.energy_headings)
        if self.dates.assumed_for:
            notes.append(f"No date shows the order, so {quoted(self.dates.assumed_for)} is read with the month first.")
        if not self.are_totals:
            notes += self.clock.assumptions
        if self.clock.zone.utcoffset(None) and self.clock.zone_name.isalpha() and not self.layout.mapping.zone:
            notes.append(
                f"We took {quoted(self.clock.zone_name)} to hold all year. "
                "If the file's clock changes for daylight saving, say its time zone."
            )
        if self.are_totals and not self._is_labeled_totals:
            notes.append(f"The values in {energy} keep rising, so we took them as a register's running totals.")
        openings = [each for each in self.layout.headings if is_dial(each) and each.words & {"previous", "prior"}]
        if self.are_totals and openings:
            notes.append(f"We do not read {names(openings)}, so the use in the oldest row is left out.")
        if self._verdict is Verdict.RISING_USE:
            notes.append(
                f"The values in {energy} keep rising. We took them as use. If they are a register's totals, say so."
            )
        if self.layout.titles.multiplier not in ("", "1") and not self.multiplies:
            notes.append(f"We took the use to include the multiplier of {quoted(self.layout.titles.multiplier)}.")
        return notes

    def intervals(self, sheet: Sheet) -> Intervals:
        return self.clock.intervals(sheet)

    def lengths(self, start: Ints) -> Ints | None:
        """By the step of the whole table, for a meter with too few rows to show its own."""
        starts, lengths = self._steps
        return None if lengths is None else lengths[starts.searchsorted(start)]

    @cached_property
    def _steps(self) -> tuple[Ints, Ints | None]:
        """Few tables raise this question, and it takes another pass."""
        marks: Ints = reduce(np.union1d, (self.intervals(sheet).start for sheet in self._sheets()), np.zeros(0, int))
        others = infer_starts(marks) if self.clock.marks_end else infer_ends(marks)
        return marks, None if others is None else np.abs(others - marks)

    @property
    def _is_labeled_totals(self) -> bool:
        is_headed = any(heading.words & REGISTER_WORDS for heading in self.layout.energy_headings)
        return is_headed or self.layout.is_register or self.layout.mapping.values == "totals"

    @cached_property
    def _verdict(self) -> Verdict:
        """Whether the values are use or running totals."""
        if self.layout.mapping.values:
            return Verdict.TOTALS if self.layout.mapping.values == "totals" else Verdict.USE
        trends = self._trends()
        headings = self.layout.energy_headings
        is_mixed = False
        if self._is_labeled_totals:
            verdicts = {Verdict.TOTALS}
            is_mixed = not self.layout.is_register and not all(map(is_dial, headings))
        elif not self.layout.is_use and all(heading.words & READING_WORDS for heading in headings):
            verdicts = {trend.headed_reading() for trend in trends.values() if trend.rises} or {Verdict.UNCLEAR}
        else:
            says_use = any(heading.words & {"usage", "use", "used", "consumption"} for heading in headings)
            has_spans = self.clock.has_both_ends
            verdicts = {trend.unlabeled(has_spans=has_spans, says_use=says_use) for trend in trends.values()}
        verdict = max(verdicts, key=lambda each: each.value)
        falls = any(trend.often_falls for flow, trend in trends.items() if flow is not Flow.NET)
        if verdict is Verdict.UNCLEAR or (verdict is Verdict.TOTALS and (falls or is_mixed)):
            raise UnclearTable(
                f"The values in {names(headings)} could be a register's cumulative totals, or the use in each "
                "interval. Say which they are."
            )
        return verdict

    def _trends(self) -> dict[Flow, Trend]:
        trends = {flow: Trend() for flow in self.layout.energy}
        rows = 0
        for sheet in map(_first_meters, self._sheets()):
            channels = Channels.of(sheet, names_meters=self.names_meters)
            instant = self.clock.settled_intervals(channels).start
            order = channels.in_time_order(instant)
            for flow, amounts in read_amounts(channels.sheet, channels.is_received, self.numbers).items():
                own = order[amounts.given[order]]
                trends[flow].add(channels.channel[own], instant[own], amounts.wh[own])
            rows += len(instant)
            if rows >= ROWS_TO_SHOW_A_TREND:
                break
        return trends

    def _channels(self) -> Iterator[Channels]:
        return (Channels.of(sheet, names_meters=self.names_meters) for sheet in self._sheets())

    def _sheets(self) -> Iterator[Sheet]:
        for columns in self.parts:
            # Rows that are not readings are reported later, with their part.
            sheet = only_readings(Sheet(self.layout, columns), Collector("", "row"))
            if len(sheet.rows):
                yield sheet


def share_date_order(sections: list[WholeTable]) -> None:
    """A date in any section of a file shows the order for all of them."""
    texts = set().union(*(section.time_texts for section in sections))
    for section in sections:
        section.time_texts = texts


def _first_meters(sheet: Sheet) -> Sheet:
    column = sheet.get(Role.METER)
    return sheet.without(column.codes >= METERS_TO_SHOW_A_TREND) if column else sheet


def _hours(column: Column) -> set[str]:
    return {match[1] for match in map(HOUR_OF_DAY.search, column.texts) if match}
