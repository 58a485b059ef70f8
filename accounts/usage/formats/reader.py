"""The way in, for every kind of usage file."""

from collections.abc import Generator, Iterator
from typing import IO, BinaryIO

from accounts.files import MAX_BYTES, Progress, UnreadableFile, WrongFile, open_upload, open_zip

from .cmep_reader import read_cmep
from .cmep_records import find_separator
from .collector import Collector, joined
from .green_button_reader import read_green_button
from .mapping import UsageMapping
from .results import UsageFile
from .table_reader import read_table
from .zips import read_zip

FORMAT_NAMES = {"xml": "Green Button XML", "csv": "CSV", "xlsx": "Excel workbook"}
MAX_METERS_AT_ONCE = 10_000


def read_usage_file(
    file: BinaryIO, *, max_bytes: int = MAX_BYTES, progress: Progress | None = None, mapping: UsageMapping | None = None
) -> UsageFile:
    """Every electric reading in a seekable file, or `UnreadableFile` with the reason."""
    return joined(read_usage_parts(file, max_bytes=max_bytes, progress=progress, mapping=mapping), MAX_METERS_AT_ONCE)


def read_usage_parts(
    file: BinaryIO, *, max_bytes: int = MAX_BYTES, progress: Progress | None = None, mapping: UsageMapping | None = None
) -> Generator[UsageFile, None, None]:
    """The same, a few meters at a time, so that a table of any length fits in memory.

    Each meter comes whole. The file has been read through by the first part, but a refusal may follow any.
    So may a note: take `read_as`, `assumptions` and `left_out` from the last part. Of a mapping, XML and CMEP heed
    only the zone.
    """
    said = mapping or UsageMapping()
    archive = open_zip(file, max_bytes=max_bytes)
    if archive is None:
        yield from _read(file, max_bytes, progress, said)
        return

    def read_member(member: IO[bytes], member_progress: Progress) -> Iterator[UsageFile]:
        if said.columns and len(archive.members) > 1:
            _check_is_electric(member, max_bytes)
        return _read(member, max_bytes, member_progress, said)

    yield from read_zip(archive, read_member, progress or (lambda _: None))


def _read(file: IO[bytes], max_bytes: int, progress: Progress | None, mapping: UsageMapping) -> Iterator[UsageFile]:
    with open_upload(file, max_bytes=max_bytes, progress=progress) as upload:
        cmep_separator = find_separator(upload)
        format_name = "CMEP" if cmep_separator else FORMAT_NAMES[upload.kind]
        collector = Collector(format_name, place="line" if upload.kind == "xml" else "row")
        if upload.kind == "xml":
            read_green_button(upload.elements(), collector, mapping.zone)
        elif cmep_separator:
            yield from read_cmep(upload, cmep_separator, collector, mapping.zone)
        else:
            yield from read_table(upload, collector, mapping)
    collector.finish()
    yield collector.take()


def _check_is_electric(file: IO[bytes], max_bytes: int) -> None:
    """What a person says of a zip's electric file must not make kWh of the therms in the gas file beside it."""
    try:
        for _ in _read(file, max_bytes, progress=None, mapping=UsageMapping()):
            pass
    except UnreadableFile as refusal:
        if isinstance(refusal, WrongFile):
            raise
