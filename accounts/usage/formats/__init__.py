"""Usage files, read and written. `docs/usage-files.md` describes them."""

from .csv_writer import write_csv
from .green_button_writer import write_green_button
from .mapping import NO_HEADER, Role, UsageMapping
from .reader import read_usage_file, read_usage_parts
from .results import IgnoredRow, MeterReadings, UsageFile, choose_meter

__all__ = [
    "NO_HEADER",
    "IgnoredRow",
    "MeterReadings",
    "Role",
    "UsageFile",
    "UsageMapping",
    "choose_meter",
    "read_usage_file",
    "read_usage_parts",
    "write_csv",
    "write_green_button",
]
