"""Opens the files that people upload, whatever they hold, and reads their cells."""

from .columns import Column
from .dates import DateStyle, Stamp, looks_like_date
from .errors import UnclearTable, UnreadableFile, WrongFile, listed, quoted
from .markup import Element
from .named import read_named_columns, read_named_table, without_totals
from .numbers import NumberStyle
from .parts import Parts, read_parts
from .samples import Sample, first_rows
from .tables import HEADER_WITHIN_ROWS, MAX_COLUMNS, TOTAL, Table
from .uploads import MAX_BYTES, Progress, Upload, Zip, files_in, open_upload, open_zip
from .writing import Cell, as_csv
from .zones import find_zone

__all__ = [
    "HEADER_WITHIN_ROWS",
    "MAX_BYTES",
    "MAX_COLUMNS",
    "TOTAL",
    "Cell",
    "Column",
    "DateStyle",
    "Element",
    "NumberStyle",
    "Parts",
    "Progress",
    "Sample",
    "Stamp",
    "Table",
    "UnclearTable",
    "UnreadableFile",
    "Upload",
    "WrongFile",
    "Zip",
    "as_csv",
    "files_in",
    "find_zone",
    "first_rows",
    "listed",
    "looks_like_date",
    "open_upload",
    "open_zip",
    "quoted",
    "read_named_columns",
    "read_named_table",
    "read_parts",
    "without_totals",
]
