"""Finding a file's first rows and its headings."""

from typing import IO

from accounts.files import Sample, UnclearTable, UnreadableFile, first_rows
from accounts.files.mappings import NO_HEADER
from accounts.mappings.kinds import MappingJson
from accounts.refusals import Refusal


def sample_of(file: IO[bytes], max_bytes: int) -> Sample | None:
    """None for a file that is not a table. If it cannot be opened at all, its reader says why."""
    try:
        sample = first_rows(file, max_bytes=max_bytes)
    except UnreadableFile:
        return None
    return sample if sample and any(map(any, sample.rows)) else None


def is_xml(file: IO[bytes], max_bytes: int) -> bool:
    try:
        return first_rows(file, max_bytes=max_bytes) is None
    except UnreadableFile:
        return False


def header_row_of(sample: Sample, mapping: MappingJson) -> int:
    """The row that the mapping names, or else the one that looks like the headings. Rows count from 1."""
    said = mapping.get("header_row")
    if isinstance(said, int):
        return said
    return NO_HEADER if sample.header_index is None else sample.header_index + 1


def headings_of(sample: Sample, mapping: MappingJson) -> list[str]:
    """One for each column, which is blank where the file gives none."""
    row = header_row_of(sample, mapping)
    if row == NO_HEADER or row > len(sample.rows):
        return [""] * len(sample.rows[0])
    return sample.rows[row - 1]


def plain(heading: str) -> str:
    """Case and spacing do not make a heading another one."""
    return " ".join(heading.casefold().split())


def is_unclear(refusal: Refusal) -> bool:
    """Whether saying what the columns are, or saying it differently, is the way on."""
    return isinstance(refusal, UnclearTable) or refusal.code in ("bad_mapping", "several_mappings")
