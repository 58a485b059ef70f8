"""The way in, for every kind of usage file."""

from collections.abc import Generator
from operator import attrgetter
from typing import BinaryIO

from accounts.files import MAX_BYTES, Progress, UnreadableFile, open_upload

from .collector import MAX_IGNORED, Collector
from .green_button_reader import read_green_button
from .mapping import UsageMapping
from .results import UsageFile
from .table_reader import read_table

FORMAT_NAMES = {"xml": "Green Button XML", "csv": "CSV", "xlsx": "Excel workbook"}
MAX_METERS_AT_ONCE = 10_000


def read_usage_file(
    file: BinaryIO, *, max_bytes: int = MAX_BYTES, progress: Progress | None = None, mapping: UsageMapping | None = None
) -> UsageFile:
    """Every electric reading in a seekable file, or `UnreadableFile` with the reason."""
    parts = read_usage_parts(file, max_bytes=max_bytes, progress=progress, mapping=mapping)
    whole = next(parts)
    for part in parts:
        whole.meters.update(part.meters)
        whole.ignored.extend(part.ignored)
        if len(whole.meters) > MAX_METERS_AT_ONCE:
            raise UnreadableFile(f"The file has more than {MAX_METERS_AT_ONCE:,} meters. Send it in parts.")
        if len(whole.ignored) > MAX_IGNORED:
            raise UnreadableFile(f"Over {MAX_IGNORED:,} readings cannot be used. Send the file without them.")
    whole.ignored.sort(key=attrgetter("row"))
    return whole


def read_usage_parts(
    file: BinaryIO, *, max_bytes: int = MAX_BYTES, progress: Progress | None = None, mapping: UsageMapping | None = None
) -> Generator[UsageFile, None, None]:
    """The same, a few meters at a time, so that a table of any length fits in memory.

    Each meter comes whole. The file has been read through by the first part, but a refusal may follow any.
    So may a note: take `read_as`, `assumptions` and `left_out` from the last part. A mapping applies only to a table.
    """
    with open_upload(file, max_bytes=max_bytes, progress=progress) as upload:
        collector = Collector(FORMAT_NAMES[upload.kind], place="line" if upload.kind == "xml" else "row")
        if upload.kind == "xml":
            read_green_button(upload.elements(), collector)
        else:
            yield from read_table(upload, collector, mapping or UsageMapping())
    collector.finish()
    yield collector.take()
