"""Usage files, read and written. `docs/usage-files.md` describes them."""

from .csv_writer import write_csv
from .green_button_writer import write_green_button
from .reader import read_usage_file
from .results import IgnoredRow, MeterReadings, UsageFile

__all__ = ["IgnoredRow", "MeterReadings", "UsageFile", "read_usage_file", "write_csv", "write_green_button"]
