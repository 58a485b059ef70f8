"""The rows of a payment file as text, before it is known which are payments."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from accounts.files import NumberStyle, Table, UnclearTable, UnreadableFile, quoted
from billing.payments.remittance_columns import Layout, plain_heading
from billing.payments.remittance_mapping import Role

MOST_ROWS = 20_000
MOST_CELLS = 2_000_000
LARGEST_CENTS = 10**11
NOT_A_PAYMENT = "is not a payment. It must be more than zero, in dollars and whole cents."


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    layout: Layout

    @cached_property
    def roles(self) -> dict[int, Role]:
        """The role of each column that is read."""
        return {position: role for role in Role for position in self.layout.positions(role)}

    @cached_property
    def unknown(self) -> list[int]:
        """The columns that nobody has accounted for."""
        known = {position for positions in self.layout.candidates.values() for position in positions}
        return sorted(set(range(len(self.header))) - known - set(self.layout.ignored))

    @cached_property
    def plain_headings(self) -> list[str]:
        return [plain_heading(heading) for heading in self.header]

    @cached_property
    def type_columns(self) -> list[int]:
        headings = ("type", "paymenttype", "transactiontype", "itemtype")
        return [position for position in self.unknown if self.plain_headings[position] in headings]

    def name(self, position: int) -> str:
        heading = self.header[position]
        return quoted(heading) if heading else str(position + 1)


@dataclass(frozen=True, slots=True, eq=False)
class Line:
    row: int
    cells: list[str]
    sheet: Sheet

    def text(self, role: Role) -> str:
        return next(filter(None, self.texts(role)), "")

    def texts(self, role: Role) -> list[str]:
        return [self.cells[position] for position in self.sheet.layout.positions(role)]

    def refusal(self, position: int, problem: str, kind: type[UnreadableFile] = UnreadableFile) -> UnreadableFile:
        cell = quoted(self.cells[position]) if self.cells[position] else "the blank cell"
        return kind(f"Row {self.row}, column {self.sheet.name(position)}: {cell} {problem}")

    @contextmanager
    def reading(self, role: Role, kind: type[UnreadableFile] = UnreadableFile) -> Iterator[str]:
        """Give a cell's text. A `ValueError` finishes the sentence that refuses the file."""
        position = self.sheet.layout.positions(role)[0]
        try:
            yield self.cells[position]
        except ValueError as error:
            raise self.refusal(position, str(error), kind) from None


@dataclass(frozen=True, slots=True)
class AmountStyle:
    numbers: NumberStyle
    is_in_cents: bool

    def dollars(self, text: str) -> Decimal:
        millionths = self.numbers.scaled(without_currency(text), 4 if self.is_in_cents else 6)
        cents, fraction = divmod(millionths, 10_000)
        if fraction or abs(cents) >= LARGEST_CENTS:
            raise ValueError(NOT_A_PAYMENT)
        return Decimal(cents).scaleb(-2)


def read_lines(table: Table, sheet: Sheet) -> list[Line]:
    lines: list[Line] = []
    most_rows = min(MOST_ROWS, MOST_CELLS // len(table.header))
    for numbers, rows in table.batches:
        if len(lines) + len(rows) > most_rows:
            raise UnreadableFile(f"The file has more than {most_rows:,} rows. Send it in parts.")
        for number, cells in zip(numbers, rows, strict=True):
            lines.append(Line(number, [cell.strip() for cell in cells], sheet))
    for line in lines:
        for position in sheet.roles:
            if "\0" in line.cells[position]:
                raise line.refusal(position, "holds a NUL character, which is not text. Save the file again.")
    return lines


def check_ties(lines: list[Line], sheet: Sheet) -> None:
    """Two columns that are equally likely to be the account, the amount or the date must agree."""
    for role in (Role.ACCOUNT, Role.AMOUNT, Role.DATE):
        if role in sheet.layout.ties:
            first, second = sheet.layout.ties[role]
            if any(line.cells[first] != line.cells[second] for line in lines):
                names = f"{sheet.name(first)} and {sheet.name(second)}"
                raise UnclearTable(f"Two columns could be the {role}: {names}. Say which it is, or remove the other.")


def divided(lines: list[Line], test: Callable[[Line], bool]) -> tuple[list[Line], list[Line]]:
    """The lines that pass, and the rest."""
    passing: list[Line] = []
    rest: list[Line] = []
    for line in lines:
        (passing if test(line) else rest).append(line)
    return passing, rest


def without_currency(text: str) -> str:
    return re.sub(r"(?i)\$|usd?", "", text[:100]).strip()


def rows_named(numbers: list[int]) -> str:
    shown = ", ".join(map(str, numbers[:20])) + ", …" * (len(numbers) > 20)
    return f"row{'s' * (len(numbers) > 1)} {shown}"
