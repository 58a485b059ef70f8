"""Finding a file's first rows and its headings."""

import re
from typing import IO

from accounts.files import Sample, UnclearTable, UnreadableFile, first_rows
from accounts.files.mappings import NO_HEADER
from accounts.mappings.kinds import MappingJson
from accounts.refusals import Refusal

# CMEP looks like CSV, but its protocol fixes what each field holds.
_CMEP_RECORD = re.compile(r"MEP[A-Z]{2}\d\d")


def sample_of(file: IO[bytes], max_bytes: int) -> Sample | None:
    """None for a file that is not a table. If it cannot be opened at all, its reader says why."""
    try:
        sample = first_rows(file, max_bytes=max_bytes)
    except UnreadableFile:
        return None
    if sample is None or not any(map(any, sample.rows)):
        return None
    is_cmep = any(_CMEP_RECORD.fullmatch(cells[0]) for cells in sample.rows)
    return None if is_cmep else sample


def can_be_opened(file: IO[bytes], max_bytes: int) -> bool:
    try:
        first_rows(file, max_bytes=max_bytes)
    except UnreadableFile:
        return False
    return True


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
