"""Saying what a file's columns are on the command line."""

from argparse import ArgumentTypeError
from collections.abc import Iterator, Mapping
from textwrap import fill
from typing import IO, Any

from django.core.management.base import CommandParser

from accounts.files import Sample
from accounts.files.mappings import NO_HEADER
from accounts.mappings.kinds import FileKind, MappingJson, Setting
from accounts.mappings.samples import is_unclear, sample_of
from accounts.mappings.saved import MappingChoice
from accounts.refusals import Refusal

_WIDEST_CELL = 28
_MOST_COLUMNS = 14
_COLUMN_HELP = "what a column holds; name it by its heading or its number, and repeat the flag for each column"
_HEADER_HELP = f"the row that has the headings, or {NO_HEADER} if there are none"


def add_mapping_flags(parser: CommandParser, kind: FileKind[Any], *, can_save: bool) -> None:
    flags = parser.add_argument_group("what the file holds", "Whatever is not said is worked out from the file.")
    flags.add_argument(
        "--column",
        metavar="HEADING=ROLE",
        type=_column,
        action="append",
        default=[],
        help=f"{_COLUMN_HELP}. Roles: {', '.join(kind.roles)}",
    )
    flags.add_argument("--header-row", metavar="N", type=int, help=_HEADER_HELP)
    for setting in kind.settings:
        flags.add_argument(_flag(setting), metavar=_values(setting), help=str(setting.label).lower())
    saved = flags.add_mutually_exclusive_group()
    saved.add_argument("--mapping", metavar="NAME", default="", help="use this saved mapping")
    saved.add_argument("--no-saved-mapping", action="store_true", help="use none, even if it has the file's headings")
    if can_save:
        flags.add_argument("--save-mapping", metavar="NAME", default="", help="keep these flags for later files")


def choice_in(options: Mapping[str, Any], kind: FileKind[Any]) -> MappingChoice:
    mapping: MappingJson = {}
    if options["header_row"] is not None:
        mapping["header_row"] = options["header_row"]
    if options["column"]:
        mapping["columns"] = options["column"]
    for setting in kind.settings:
        if options[setting.name] is not None:
            mapping[setting.name] = setting.value_of(str(options[setting.name]))
    return MappingChoice(
        mapping=mapping if mapping or options["no_saved_mapping"] else None,
        saved_mapping=options["mapping"],
        save_mapping_as=options.get("save_mapping", "").strip(),
    )


def note_lines(*, read_as: list[str], assumptions: list[str], left_out: list[str]) -> Iterator[str]:
    """For a terminal. What was assumed comes last, where it is seen."""
    for label, notes in (("Read", read_as), ("Left out", left_out), ("Assumed", assumptions)):
        yield from (f"{label}: {note}" for note in notes)


def how_to_map(kind: FileKind[Any], file: IO[bytes], refusal: Refusal, max_bytes: int) -> str:
    """What follows the refusal of an unclear file: its first rows, and the flags that would settle it."""
    sample = sample_of(file, max_bytes) if is_unclear(refusal) else None
    if sample is None:
        return ""
    flags = {
        '--column "HEADING=ROLE"': _COLUMN_HELP,
        "--header-row N": _HEADER_HELP,
        **{f"{_flag(setting)} {_values(setting)}": str(setting.label).lower() for setting in kind.settings},
    }
    lines = [
        "\n\nThe file begins:",
        *_table(sample),
        "\nSay what it holds with these flags:",
        *(f"  {flag}  ({meaning})" for flag, meaning in flags.items()),
        fill(f"Roles: {', '.join(kind.roles)}.", width=100),
    ]
    return "\n".join(lines)


def _table(sample: Sample) -> Iterator[str]:
    width = len(sample.rows[0])
    shown = min(width, _MOST_COLUMNS)
    rows = [["", *(f"[{number}]" for number in range(1, shown + 1))]]
    for number, cells in enumerate(sample.rows, start=1):
        if any(cells):
            rows.append([f"row {number}", *map(_shortened, cells[:shown])])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
    if width > shown:
        yield f"  Only the first {shown} of {width} columns are shown."


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _WIDEST_CELL else f"{cell[: _WIDEST_CELL - 3]}..."


def _column(text: str) -> dict[str, str | int]:
    heading, equals, role = text.rpartition("=")
    if not equals:
        raise ArgumentTypeError(f"'{text}' is not HEADING=ROLE.")
    heading = heading.strip()
    return {"column": int(heading) if heading.isdecimal() else heading, "role": role.strip().lower().replace("-", "_")}


def _flag(setting: Setting) -> str:
    return f"--{setting.name.replace('_', '-')}"


def _values(setting: Setting) -> str:
    if setting.is_open:
        return setting.name.upper()
    return "|".join(str(choice).replace(" ", "-") for choice in setting.choices)
