"""Reads usage from the rows of a CSV or a sheet, a part at a time.

A part holds whole meters. What one meter's rows cannot settle is settled by the whole table, so the
result does not depend on where the parts divide.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

from accounts.files import HEADER_WITHIN_ROWS, Table, UnclearTable, UnreadableFile, Upload, listed, read_parts
from accounts.files.samples import likely_header_row

from . import descriptions
from .collector import Collector, add_notes
from .drafts import Draft, Flow
from .energy_columns import names_a_quantity
from .headings import names, peek, plain, read_headings
from .labels import direction_in
from .layouts import Layout, is_header, work_out_layout
from .mapping import Role, UsageMapping
from .reshaping import Reshaped, is_header_of_days, reshape
from .results import UsageFile
from .sections import Section, Sections, before_next_section
from .sheets import Sheet, dated_at, meter_id, only_readings
from .table_parts import Part
from .time_columns import mentions_a_time
from .titles import Titles, may_name_the_download
from .vocabulary import other_measure
from .whole_table import WholeTable, share_date_order

__all__ = ["Part", "WholeTable", "read_table"]


@dataclass(frozen=True, slots=True)
class _Opened:
    """A table, or one kind of section, that has been read through."""

    header_row: int
    reshaped: Reshaped
    whole: WholeTable


def read_table(upload: Upload, collector: Collector, mapping: UsageMapping | None = None) -> Iterator[UsageFile]:
    mapping = mapping or UsageMapping()

    # 1. The first rows show the layout, and so where to look for the headers of further sections.
    table, first_rows = peek(_find_table(upload, mapping))
    first_rows = before_next_section(first_rows)
    reshaped = reshape(read_headings(table.header, first_rows, mapping), first_rows)
    layout = work_out_layout(reshaped.headings, Titles.of(table.above), mapping)
    sections = Sections(table, reshaped.sources.get(dated_at(layout), reshaped.dated_at), collector)

    with ExitStack() as stack:
        # 2. Read the file through.
        tables = [_open(sections.first, reshaped, layout, stack, collector)]
        for section in sections.others:
            tables += _open_section(section, table, mapping, stack, collector)
        if len(tables) == 1:
            _check_direction(layout, table)
        for each in tables:
            each.whole.default_to_zone(sections.footnotes.zone)
        share_date_order([each.whole for each in tables])

        # 3. Say how it is read, and then read it.
        for each in tables:
            _describe(each, collector)
        collector.mapping = _as_mapping(tables[0], has_sections=len(tables) > 1)
        if len(tables) > 1:
            _collect_sections([each.whole for each in tables], collector)
            return
        for part in _parts(tables[0].whole, collector):
            if part:
                part.collect()
            yield collector.take()


def _find_table(upload: Upload, mapping: UsageMapping) -> Table:
    table = None
    said = {plain(column) for column in mapping.columns if isinstance(column, str)}
    if said:
        table = upload.table(lambda cells: said <= set(map(plain, cells)))
    # A header that we know is looked for first, because it also shows the separator and the sheet.
    table = table or upload.table(lambda cells: is_header(cells) or is_header_of_days(cells))
    table = table or upload.table(partial(is_header, names_time=mentions_a_time))
    if mapping.header_row is not None and (table is None or table.header_row != mapping.header_row):
        table = upload.table_at(mapping.header_row)
        if table is None:
            raise UnclearTable(f"There are no rows below row {mapping.header_row}. Say which row has the headings.")
    if table is None and mapping.columns:
        table = upload.table_at(likely_header_row(upload.head()))
    if table is None:
        raise UnclearTable(
            f"None of the first {HEADER_WITHIN_ROWS} rows is a header that we know. Say what the columns are, or name "
            "when each reading starts and its energy, like: start,delivered_kwh,received_kwh"
        )
    return table


def _check_direction(layout: Layout, table: Table) -> None:
    """Beside a section of imports, a title of "Export" is a direction. Alone, it may not be."""
    headings = layout.energy_headings
    is_by_title = list(layout.energy) == [Flow.RECEIVED] and Role.DIRECTION not in layout.roles
    is_said = any(each.said is Role.RECEIVED or direction_in(each.text) is Flow.RECEIVED for each in headings)
    if is_by_title and not is_said and may_name_the_download(table.above):
        raise UnclearTable(
            f"The title says 'export', so {names(headings)} could be energy delivered to you, or energy that you "
            "sent to the grid. Say which."
        )


def _open(table: Table, reshaped: Reshaped, layout: Layout, stack: ExitStack, collector: Collector) -> _Opened:
    for heading in reshaped.headings:
        what = other_measure(heading.text)
        if what and heading.position not in layout.positions and table.header_row:
            collector.ignore(table.header_row, f"A column holds {what}, not electric energy by interval.")
    rows = reshaped.rewrite(table)
    parts = stack.enter_context(read_parts(rows, layout.positions, layout.roles.get(Role.METER), meter_id))
    return _Opened(table.header_row, reshaped, WholeTable(layout, parts, table.separator))


def _open_section(
    section: Section, first: Table, mapping: UsageMapping, stack: ExitStack, collector: Collector
) -> list[_Opened]:
    """Nothing, for a section that holds no electric energy."""
    energy = [text for text in section.header if names_a_quantity(text) and not other_measure(text)]
    is_headed_alike = plain(" ".join(section.header)) == plain(" ".join(first.header))
    is_other_service = section.titles.measure and not section.titles.unit
    if is_other_service or not (energy or is_headed_alike or is_header_of_days(section.header)):
        note = f"We did not use the section headed {listed(section.header)}, because it is not electric energy."
        add_notes(collector.left_out, [note])
        for batch in section.batches:
            for row in batch.numbers:
                collector.ignore(row, "The row is in a section that is not electric energy.")
        return []
    if not is_headed_alike:
        # Positions are those of the first section. Headings may be anywhere.
        own = set(map(plain, section.header))
        columns: dict[str | int, Role] = {
            name: role for name, role in mapping.columns.items() if isinstance(name, str) and plain(name) in own
        }
        mapping = replace(mapping, columns=columns)
    table, first_rows = peek(section.as_table(first.separator))
    try:
        reshaped = reshape(read_headings(table.header, first_rows, mapping), first_rows)
        layout = work_out_layout(reshaped.headings, section.titles, mapping)
    except UnreadableFile as refusal:
        raise type(refusal)(f"In the section under row {section.header_row}: {refusal.message}") from None
    return [_open(table, reshaped, layout, stack, collector)]


def _parts(whole: WholeTable, collector: Collector) -> Iterator[Part | None]:
    """None for a part that holds no readings."""
    for columns in whole.parts:
        sheet = only_readings(Sheet(whole.layout, columns), collector)
        yield Part(sheet, whole, collector) if len(sheet.rows) else None


def _collect_sections(tables: list[WholeTable], collector: Collector) -> None:
    """A meter's readings may be in any of them, so all are held until the last."""
    titles_name_meters = len({whole.layout.titles.meter for whole in tables}) > 1
    gathered: dict[str, dict[Flow, list[Draft]]] = {}
    sources: dict[str, list[WholeTable]] = {}
    for whole in tables:
        unnamed = whole.layout.titles.meter if titles_name_meters else ""
        for part in filter(None, _parts(whole, collector)):
            for meter, flow, draft in part.by_meter():
                gathered.setdefault(meter or unnamed, {}).setdefault(flow, []).append(draft)
                sources.setdefault(meter or unnamed, []).append(whole)
    add_notes(collector.read_as, [f"The file has {len(tables)} kinds of section, which we read together."])
    for meter, flows in gathered.items():
        joined = {flow: Draft.join(drafts) for flow, drafts in flows.items()}
        collector.add_meters(
            [meter],
            {flow: (draft, [0, len(draft)]) for flow, draft in joined.items()},
            is_from_register=all(whole.are_totals for whole in sources[meter]),
            has_multiplier=any(whole.has_multiplier for whole in sources[meter]),
        )


def _describe(opened: _Opened, collector: Collector) -> None:
    whole = opened.whole
    if not whole.has_readings:
        return
    add_notes(collector.read_as, filter(None, [opened.reshaped.note]))
    add_notes(
        collector.read_as, descriptions.read_as(whole.layout, whole.clock, whole.dates, are_totals=whole.are_totals)
    )
    add_notes(collector.left_out, descriptions.left_out(whole.layout))
    collector.assume(*whole.assumptions)


def _as_mapping(opened: _Opened, *, has_sections: bool) -> UsageMapping | None:
    whole = opened.whole
    if not whole.has_readings:
        return None
    mapping = descriptions.as_mapping(
        whole.layout, opened.reshaped, whole.clock, whole.dates, are_totals=whole.are_totals
    )
    mapping = replace(mapping, header_row=opened.header_row)
    if has_sections:
        # What holds for the first section must not be imposed on the others.
        return replace(whole.layout.mapping, header_row=mapping.header_row, columns=mapping.columns)
    return mapping
