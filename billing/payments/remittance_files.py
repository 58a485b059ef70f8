"""Reading a pay station's or lockbox's list of payments."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import BinaryIO

from accounts.figures import dollars
from accounts.files import DateStyle, NumberStyle, Table, UnclearTable, UnreadableFile, open_upload, quoted
from accounts.upload_limits import UPLOAD_BYTES
from billing.payments import remittance_words as words
from billing.payments.remittance_amounts import check_amount_column
from billing.payments.remittance_columns import find_payments, plain_heading
from billing.payments.remittance_lines import (
    NOT_A_PAYMENT,
    AmountStyle,
    Line,
    Sheet,
    check_ties,
    divided,
    read_lines,
    rows_named,
    without_currency,
)
from billing.payments.remittance_mapping import PaymentMapping, Role
from billing.payments.remittance_totals import Entry, check_totals, is_total, read_total, totals_in_titles
from billing.payments.remittance_words import Outcome

# What a lockbox writes for an item that has no number of its own.
NO_REFERENCE = "0"
NO_REFERENCES = {NO_REFERENCE, "N/A", "NA", "NONE", "-", "CASH"}
_ROLE_NAMES = {Role.ITEM: "which item it is", Role.RETURNED: "the mark of a return"}


@dataclass(frozen=True)
class RemittanceRow:
    row: int
    account: str
    amount: Decimal
    paid_date: date
    reference: str
    method: str
    payer: str
    # It tells apart the payments that share a reference, an account and a date.
    item: str = ""
    # The other references and accounts in the row, under which an earlier reading of the file may have put it.
    aliases: tuple[tuple[str, str], ...] = ()

    @property
    def identity(self) -> tuple[str, str, date, str]:
        return self.reference, self.account, self.paid_date, self.item

    @property
    def names(self) -> list[tuple[str, str]]:
        """Each reference and account by which it may be known."""
        return [(self.reference, self.account), *self.aliases]

    def is_taken_back_by(self, other: "RemittanceRow") -> bool:
        """Whether a returned row of the same amount names this one."""
        shared = set(self.names) & set(other.names)
        return any(reference not in NO_REFERENCES or self.item == other.item for reference, _ in shared)


@dataclass(frozen=True)
class UnpaidRow:
    """A row that brings no money. Its amount has the sign that the file gave it."""

    details: RemittanceRow
    outcome: Outcome
    # The payment that it takes back is in the same file.
    has_original: bool = False


@dataclass
class PaymentFile:
    """`read_as`, `assumptions` and `left_out` are whole sentences."""

    rows: list[RemittanceRow] = field(default_factory=list)
    unpaid: list[UnpaidRow] = field(default_factory=list)
    read_as: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    # What the file was worked out to be, to fill in a form with.
    mapping: PaymentMapping | None = None


def read_remittance_file(file: BinaryIO, today: date, mapping: PaymentMapping | None = None) -> list[RemittanceRow]:
    """Every payment, or a refusal that names the first bad row."""
    return read_payment_file(file, today, mapping).rows


def read_payment_file(file: BinaryIO, today: date, mapping: PaymentMapping | None = None) -> PaymentFile:
    """The same, with what was assumed and left out. An `UnclearTable` can be answered with a mapping."""
    mapping = mapping or PaymentMapping()
    with open_upload(file, max_bytes=UPLOAD_BYTES) as upload:
        table, layout = find_payments(upload, mapping)
        sheet = Sheet(table.header, layout)
        lines = read_lines(table, sheet)

    # 1. Find the rows that are items of money, and how those are written.
    captioned = _outcomes_by_caption(table, lines)
    remarks, lines = divided(lines, _is_remark)
    total_lines, lines = divided(lines, is_total)
    total_lines = totals_in_titles(table.above, sheet) + total_lines
    check_ties(lines, sheet)
    amounts = _amount_style(lines, sheet, mapping, table.separator)
    if Role.AMOUNT not in mapping.columns.values():
        check_amount_column(lines, sheet, amounts)
    dates = DateStyle(mapping.date_order) if mapping.date_order else DateStyle.of(_texts(lines, Role.DATE))

    # 2. Read them.
    result = PaymentFile()
    entries = []
    for line in lines:
        outcome = captioned.get(line.row) or _outcome(line)
        row = _read_row(line, amounts, dates, today, is_paid=outcome is Outcome.PAID)
        entries.append(Entry(row.row, row.amount, is_paid=outcome is Outcome.PAID, method=row.method))
        if outcome is Outcome.PAID:
            result.rows.append(row)
        else:
            result.unpaid.append(UnpaidRow(row, outcome))

    # 3. Check them against the totals, and against one another.
    above = _lines_above(total_lines, lines)
    totals = [read_total(line, amounts, neighbor=above[line]) for line in total_lines]
    counted_to_row = check_totals(totals, entries)
    checked = [total.row for total in totals if total.amount is not None or total.counts]
    _drop_undone(result)
    _tell_repeats_apart(result, lines, counted_to_row)

    # 4. Say what was done.
    _describe_columns(result, table, sheet, amounts, dates)
    _describe_assumptions(result, lines, mapping, amounts, dates)
    if checked:
        result.read_as.append(f"The payments agree with the total in {rows_named(checked)}.")
    titles = [number for number, cells in enumerate(table.above, 1) if cells and number not in checked]
    if titles:
        result.left_out.append(f"What stands above the headings, in {rows_named(titles)}, was not used.")
    passed_over = [line.row for line in remarks] + [total.row for total in totals if total.row not in checked]
    if passed_over:
        result.left_out.append(f"There is no payment in {rows_named(sorted(passed_over))}.")
    return result


def _is_remark(line: Line) -> bool:
    """Such as the headings again on a new page, "Batch 2", or a rule of dashes."""
    if [cell.casefold() for cell in line.cells] == [heading.casefold() for heading in line.sheet.header]:
        return True
    filled = [cell for cell in line.cells if re.search(r"[^\W_]", cell)]
    is_caption = len(filled) == 1 and filled[0] == line.cells[0] and re.match(r"\W*[A-Za-z]{3,}\b", filled[0])
    return not filled or bool(is_caption and not is_total(line))


def _outcomes_by_caption(table: Table, lines: list[Line]) -> dict[int, Outcome]:
    """The rows that stand under a caption such as "Returned items", whether that is above the headings or below."""
    outcomes: dict[int, Outcome] = {}
    current = Outcome.PAID
    has_rows = False
    doubtful_row = None
    rows = [*enumerate(table.above, 1), *((line.row, line.cells) for line in lines)]
    for number, cells in rows:
        filled = list(filter(None, cells))
        caption = " ".join(filled) if len(filled) <= 2 or number < table.header_row else ""
        named = words.outcome_under(caption)
        if named:
            current = named
            has_rows = False
            doubtful_row = None
        elif words.opens_a_batch(caption):
            # Returns may close each batch, or be in batches of their own.
            doubtful_row = number if has_rows else None
        elif current is not Outcome.PAID and len(filled) > 1 and number > table.header_row:
            if doubtful_row:
                raise UnreadableFile(
                    f"Row {doubtful_row} opens a batch under a caption of returns. "
                    "Put 'Payments' or 'Returned items' below it, to say which it holds."
                )
            outcomes[number] = current
            has_rows = True
    return outcomes


def _texts(lines: list[Line], role: Role) -> list[str]:
    return [line.text(role) for line in lines]


def _lines_above(total_lines: list[Line], lines: list[Line]) -> dict[Line, Line | None]:
    above: dict[Line, Line | None] = dict.fromkeys(total_lines)
    last = None
    for line in sorted(total_lines + lines, key=lambda each: each.row):
        if line in above:
            above[line] = last
        else:
            last = line
    return above


def _amount_style(lines: list[Line], sheet: Sheet, mapping: PaymentMapping, separator: str) -> AmountStyle:
    texts = [without_currency(text) for text in _texts(lines, Role.AMOUNT)]
    numbers = NumberStyle.of(texts, separator)
    if mapping.unit:
        return AmountStyle(numbers, is_in_cents=mapping.unit == "cents")
    position = sheet.layout.positions(Role.AMOUNT)[0]
    if "cents" in plain_heading(sheet.header[position]):
        return AmountStyle(numbers, is_in_cents=True)
    # Banks pad a figure with zeros when they leave out its decimal point.
    padded = next((text for text in texts if re.fullmatch(r"0\d{3,}", text)), None)
    if padded:
        raise UnclearTable(f"An amount such as {quoted(padded)} could be in cents or in dollars. Say which.")
    return AmountStyle(numbers, is_in_cents=False)


def _outcome(line: Line) -> Outcome:
    sheet = line.sheet
    # "Rejected" in a status and a return's code beside it are one event, which the status names better.
    outcomes = [(position, words.outcome_of(line.cells[position])) for position in sheet.layout.positions(Role.STATUS)]
    for _, outcome in outcomes:
        if outcome in (Outcome.RETURNED, Outcome.UNPAID):
            return outcome
    if not all(map(words.says_nothing, line.texts(Role.RETURNED))):
        return Outcome.RETURNED
    for position in [*sheet.layout.positions(Role.METHOD), *sheet.unknown]:
        if words.is_only_a_bad_status(line.cells[position]):
            return words.outcome_of(line.cells[position]) or Outcome.UNPAID
    for position, outcome in outcomes:
        if outcome is None:
            problem = "is not a status that we know. If every row is paid, say that the column is to be ignored."
            raise line.refusal(position, problem, UnclearTable)
    for position in sheet.unknown:
        if words.hints_at_a_return(sheet.plain_headings[position], line.cells[position]):
            problem = "may mean that this is no payment. Say whether the column is a status or is to be ignored."
            raise line.refusal(position, problem, UnclearTable)
    return Outcome.PAID


def _read_row(line: Line, amounts: AmountStyle, dates: DateStyle, today: date, *, is_paid: bool) -> RemittanceRow:
    # Words where the amount should be suggest that the wrong column was taken for it.
    with line.reading(Role.AMOUNT, UnclearTable if line.text(Role.AMOUNT).isalpha() else UnreadableFile) as text:
        amount = amounts.dollars(text if is_paid else text or "0")
        if is_paid and amount <= 0:
            raise ValueError(NOT_A_PAYMENT)
    if line.text(Role.CURRENCY).upper() not in ("", "USD", "US", "US$", "$", "840"):
        raise line.refusal(line.sheet.layout.positions(Role.CURRENCY)[0], "is not US dollars.")
    references = _references(line, is_required=is_paid)
    item = "/".join(_tidy_reference(text) for text in line.texts(Role.ITEM) if text)
    accounts = [_tidy_account(line.cells[position]) for position in line.sheet.layout.candidates[Role.ACCOUNT]]
    reference = references[0] if references else item[:100]
    # A spreadsheet may have made 1001 into 1,001 or 1001.0 since the file was first posted.
    spellings = dict.fromkeys([*references, *(re.sub(r"\.0$|,", "", each) for each in references)])
    aliases = [(other, account) for other in spellings for account in accounts if account]
    return RemittanceRow(
        row=line.row,
        account=accounts[0],
        amount=amount,
        paid_date=_paid_date(line, dates, today, is_paid=is_paid),
        reference=reference,
        method=_method(line) if is_paid else "",
        payer=line.text(Role.PAYER)[:200],
        item="/".join(filter(None, [*references[1:], item]))[:100],
        aliases=tuple(alias for alias in aliases if alias != (reference, accounts[0])),
    )


def _paid_date(line: Line, dates: DateStyle, today: date, *, is_paid: bool) -> date:
    if not is_paid and not line.text(Role.DATE):
        return today
    with line.reading(Role.DATE, UnclearTable) as text:
        day = dates.stamp(text).day if text else None
        if day is None:
            raise ValueError("is not a date. Write it like 2026-12-18.")
    # The other order may put the day within the year.
    with line.reading(Role.DATE, UnclearTable if dates.assumed_for else UnreadableFile):
        if is_paid and not 0 <= (today - day).days <= 366:
            raise ValueError(f"is {day}, which is {'in the future' if day > today else 'over a year ago'}.")
    return day


def _references(line: Line, *, is_required: bool) -> list[str]:
    problem = "is not a reference. Each payment needs its own, of up to 100 characters, as text."
    layout = line.sheet.layout
    positions = layout.positions(Role.REFERENCE)
    # A spreadsheet rounds a long number to the like of 1.23E+15, which no longer names one payment.
    usable = [text for text in line.texts(Role.REFERENCE) if not re.fullmatch(r"|\d[.,]\d+E\+\d+|.{101,}", text)]
    first_filled = next((position for position in positions if line.cells[position]), None)
    if is_required and first_filled is not None and line.cells[first_filled] not in usable:
        raise line.refusal(first_filled, problem)
    if is_required and not usable and not line.text(Role.ITEM):
        raise line.refusal((positions or layout.positions(Role.ITEM))[0], problem)
    return [_tidy_reference(text)[:100] for text in usable]


def _tidy_reference(text: str) -> str:
    # A spreadsheet drops leading zeros, and a row saved again must still be the same payment.
    return " ".join(text.upper().split()).lstrip("'0") or NO_REFERENCE


def _tidy_account(text: str) -> str:
    return re.sub(r"\.0$|[\s',.-]", "", text)[:100]


def _method(line: Line) -> str:
    if not line.text(Role.METHOD):
        return _method_by_type(line)
    with line.reading(Role.METHOD, UnclearTable) as text:
        method = words.method_of(text)
        if method is None:
            raise ValueError("is not cash, check or card, nor a money order or ACH.")
    return method.value


def _method_by_type(line: Line) -> str:
    """A column headed Type may hold the method, or something else."""
    methods = (words.method_of(line.cells[position]) for position in line.sheet.type_columns)
    return next((method.value for method in methods if method), "")


def _drop_undone(result: PaymentFile) -> None:
    """A payment that the same file takes back is never credited."""
    paid: dict[tuple[str, Decimal], list[RemittanceRow]] = defaultdict(list)
    for row in result.rows:
        paid[row.account, row.amount].append(row)
    undone = set()
    for index, unpaid in enumerate(result.unpaid):
        taken = unpaid.details
        original = _original(unpaid, paid[taken.account, abs(taken.amount)])
        if original:
            paid[original.account, original.amount].remove(original)
            undone.add(original.row)
            result.unpaid[index] = replace(unpaid, has_original=True)
    for outcome in (Outcome.RETURNED, Outcome.UNPAID):
        rows = [unpaid.details for unpaid in result.unpaid if unpaid.outcome is outcome]
        if rows:
            amount = dollars(sum((abs(row.amount) for row in rows), Decimal(0)))
            named = rows_named([row.row for row in rows])
            result.left_out.append(f"Nothing is credited for {named} ({amount}), which the file marks as {outcome}.")
    if undone:
        result.left_out.append(f"Nothing is credited for {rows_named(sorted(undone))}, which the file also takes back.")
        result.rows = [row for row in result.rows if row.row not in undone]


def _original(unpaid: UnpaidRow, alike: list[RemittanceRow]) -> RemittanceRow | None:
    """Which of the payments of that account and amount a row takes back. A later one is a second try, and stands."""
    taken = unpaid.details
    is_offset = taken.amount < 0
    if unpaid.outcome is Outcome.UNPAID and not is_offset:
        return None
    earlier = [row for row in alike if row.paid_date <= taken.paid_date]
    named = [row for row in earlier if row.is_taken_back_by(taken)]
    # A reversal may have a reference of its own.
    return next(iter(named or (earlier if is_offset else [])), None)


def _tell_repeats_apart(result: PaymentFile, lines: list[Line], counted_to_row: int) -> None:
    """Rows that are alike in every cell are one payment written twice, unless the file's total counts them all."""
    by_row = {line.row: line for line in lines}
    earlier_rows: dict[tuple[str, str, date, str], list[int]] = defaultdict(list)
    counted = []
    for index, row in enumerate(result.rows):
        earlier = earlier_rows[row.identity]
        if earlier and row.row <= counted_to_row:
            result.rows[index] = replace(row, item=f"{row.item[:90]}#{len(earlier) + 1}")
            counted.append(row.row)
        elif earlier:
            _check_alike(by_row[earlier[0]], by_row[row.row])
        earlier.append(row.row)
    if counted:
        result.assumptions.append(
            f"The reference, account and date are used again in {rows_named(counted)}. "
            "Each is taken as a payment of its own, because the total counts it."
        )


def _check_alike(first: Line, second: Line) -> None:
    for position in first.sheet.unknown:
        if first.cells[position] != second.cells[position]:
            raise UnclearTable(
                f"Rows {first.row} and {second.row} have one reference, account and date, but differ in column "
                f"{first.sheet.name(position)}. Say whether that column is the item's number or is to be ignored."
            )


def _describe_columns(result: PaymentFile, table: Table, sheet: Sheet, amounts: AmountStyle, dates: DateStyle) -> None:
    roles = sorted(sheet.roles.items())
    parts = [f"{sheet.name(position)} as {_ROLE_NAMES.get(role, f'the {role}')}" for position, role in roles]
    result.read_as.append(f"The columns were read so: {', '.join(parts)}.")
    if amounts.is_in_cents:
        result.read_as.append("The amounts are in cents.")
    for position in sheet.type_columns:
        result.read_as.append(f"Column {sheet.name(position)} was read for any method or return that it names.")
    used = {*sheet.roles, *sheet.type_columns}
    unread = [sheet.name(position) for position in range(len(sheet.header)) if position not in used]
    if unread:
        result.left_out.append(f"These columns were not used: {', '.join(unread[:20])}{', …' * (len(unread) > 20)}.")
    columns: dict[str | int, Role] = {position + 1: role for position, role in roles}
    result.mapping = PaymentMapping(
        header_row=table.header_row,
        columns=columns | {position + 1: Role.IGNORE for position in sheet.layout.ignored},
        date_order=None if dates.order == "unknown" else dates.order,
        unit="cents" if amounts.is_in_cents else "dollars",
    )


def _describe_assumptions(
    result: PaymentFile, lines: list[Line], mapping: PaymentMapping, amounts: AmountStyle, dates: DateStyle
) -> None:
    if dates.assumed_for:
        result.assumptions.append(f"No date shows the order, so {quoted(dates.assumed_for)} has its month first.")
    are_whole = all(text.isdigit() for text in _texts(lines, Role.AMOUNT))
    if lines and are_whole and not amounts.is_in_cents and not mapping.unit:
        result.assumptions.append("No amount has a decimal point. They are read as dollars, not cents.")
    if any(words.is_money_order(text) for text in _texts(lines, Role.METHOD)):
        result.assumptions.append("A money order is posted as a check.")
