"""Opens the files that people upload, whatever they hold, and reads their cells."""

from .columns import Column
from .dates import DateStyle, Stamp, looks_like_date
from .errors import UnreadableFile, listed, quoted
from .markup import Element
from .named import read_named_columns, without_totals
from .numbers import NumberStyle
from .parts import Parts, read_parts
from .tables import HEADER_WITHIN_ROWS, TOTAL, Table
from .uploads import MAX_BYTES, Progress, Upload, files_in, open_upload
from .writing import Cell, as_csv

__all__ = [
    "HEADER_WITHIN_ROWS",
    "MAX_BYTES",
    "TOTAL",
    "Cell",
    "Column",
    "DateStyle",
    "Element",
    "NumberStyle",
    "Parts",
    "Progress",
    "Stamp",
    "Table",
    "UnreadableFile",
    "Upload",
    "as_csv",
    "files_in",
    "listed",
    "looks_like_date",
    "open_upload",
    "quoted",
    "read_named_columns",
    "read_parts",
    "without_totals",
]
