"""The way in, for every kind of usage file."""

from typing import BinaryIO

from accounts.files import MAX_BYTES, Progress, open_upload

from .collector import Collector
from .green_button_reader import read_green_button
from .results import UsageFile
from .table_reader import read_table

FORMAT_NAMES = {"xml": "Green Button XML", "csv": "CSV", "xlsx": "Excel workbook"}


def read_usage_file(file: BinaryIO, *, max_bytes: int = MAX_BYTES, progress: Progress | None = None) -> UsageFile:
    """Every electric reading in a seekable file, or `UnreadableFile` with the reason."""
    with open_upload(file, max_bytes=max_bytes, progress=progress) as upload:
        if upload.kind == "xml":
            collector = Collector(place="line")
            read_green_button(upload.elements(), collector)
        else:
            collector = Collector(place="row")
            read_table(upload, collector)
    usage_file = collector.finish(FORMAT_NAMES[upload.kind])
    if progress:
        progress(1.0)
    return usage_file
