"""The total and trailer rows of a payment file, which show whether all of it has arrived."""

import re
from bisect import bisect_left
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from accounts.figures import count, dollars
from accounts.files import UnreadableFile
from billing.payments.remittance_lines import AmountStyle, Line, Sheet
from billing.payments.remittance_mapping import Role
from billing.payments.remittance_words import Outcome, method_of, outcome_of

_COUNTING = r"count|items?|records?|rows?|(number|no\.?|#) of \w+"
_COUNTS = re.compile(rf"\b({_COUNTING}|payments|checks|transactions)\b", re.IGNORECASE)
_LABEL = re.compile(
    rf"\b((grand|sub|batch)?totals?|sum|summary|trailer|trl|footer|eof|end of \w+|{_COUNTING})\b|^(t|tr)$",
    re.IGNORECASE,
)
_MARK = re.compile(r"(grand|sub|batch|deposit|file)? ?(totals?|trailer)", re.IGNORECASE)
# A title with any other word, as in "Total this month", may be of more than the file.
_TITLE_WORDS = re.compile(
    r"\b(totals?|grand|control|deposit|batch|lockbox|file|date|amount|usd|count|number|no|of|for|in|"
    r"(item|record|payment|check|transaction)s?)\b",
    re.IGNORECASE,
)
_TITLE_LABEL = re.compile(r"\b(totals?|(item|record|payment|check|transaction) count)\b", re.IGNORECASE)
_NOT_A_FIGURE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d+:\d\d(:\d\d)?|\b(batch|lockbox|box|page|account|station|store)\W*(no\W*)?\d+",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d+([-/.])\d+\1\d|\d{8}|[A-Za-z]{3}\W*\d")
_FIGURE = re.compile(r"(?<![\w.,])-?\$?\d(?:[\d.,]*\d)?(?![\w/])")


class Entry(NamedTuple):
    """What a total needs to know of a row. The amount has the sign that the file gave it."""

    row: int
    amount: Decimal
    is_paid: bool
    method: str


@dataclass(frozen=True, slots=True)
class Total:
    row: int
    amount: Decimal | None
    # Its whole numbers, one of which must be the count.
    counts: list[int]
    # What it is a total of, if not of everything: a method, or "unpaid".
    subject: str


def is_total(line: Line) -> bool:
    """A payment has an account's number or a date and a reference, even if its payer is Total Wine."""
    account = line.text(Role.ACCOUNT)
    if any(_LABEL.search(line.text(role)) for role in (Role.ACCOUNT, Role.AMOUNT, Role.DATE)):
        return True
    if _is_marked_as_total(line):
        return True
    if _is_a_whole_payment(line):
        return False
    if any(_LABEL.search(cell) for cell in line.cells):
        return not (_has_digit(account) and _DATE.search(line.text(Role.DATE)))
    is_nobodys = not account and not line.text(Role.PAYER)
    return is_nobodys and _has_digit(line.text(Role.AMOUNT))


def totals_in_titles(titles: list[list[str]], sheet: Sheet) -> list[Line]:
    """Such as "Deposit total: $15.00" above the headings."""
    lines = []
    for number, cells in enumerate(titles, 1):
        text = " ".join(cells)[:200]
        has_other_words = re.search("[A-Za-z]", _TITLE_WORDS.sub("", text))
        if _TITLE_LABEL.search(text) and _figures(text) and not has_other_words:
            lines.append(Line(number, [text] + [""] * (len(sheet.header) - 1), sheet))
    return lines


def read_total(line: Line, style: AmountStyle, neighbor: Line | None) -> Total:
    """A trailer's figures seldom stand under the right headings, so they are known by their shape.

    `neighbor` is the payment above it. What the two share, such as the lockbox's number, is no figure.
    """
    amount_position = line.sheet.layout.positions(Role.AMOUNT)[0]
    own_figures = _figures(line.cells[amount_position])
    other_figures = []
    for position, cell in enumerate(line.cells):
        is_shared = neighbor is not None and cell == neighbor.cells[position]
        is_compact_date = line.sheet.roles.get(position) is Role.DATE and re.fullmatch(r"20\d{6}", cell)
        if position != amount_position and not is_shared and not is_compact_date:
            other_figures += _figures(cell)
    figures = own_figures + other_figures
    words = " ".join(line.cells)

    money = [figure for figure in figures if not figure.isdigit()]
    wholes = [figure for figure in figures if figure.isdigit()]
    is_only_a_count = len(wholes) == 1 and _COUNTS.search(words)
    if not money and wholes and not is_only_a_count:
        # Of a count and a sum that both look whole, the sum is the larger.
        money = [max(wholes, key=int)]
        wholes.remove(money[0])
    try:
        amount = style.dollars(money[0]) if money else None
    except ValueError:
        raise UnreadableFile(f"Row {line.row} is a total, but its amount cannot be read.") from None
    is_of_unpaid = outcome_of(words) in (Outcome.RETURNED, Outcome.UNPAID)
    subject = "unpaid" if is_of_unpaid else method_of(words) or ""
    return Total(line.row, amount, [int(whole) for whole in wholes], subject)


def check_totals(totals: list[Total], entries: list[Entry]) -> int:
    """Each must agree with its batch, all the rows above it, or the whole file. Gives the last row that one counts."""
    tallies = _tallies(entries)
    rows = [entry.row for entry in entries]
    stops = [bisect_left(rows, total.row) for total in totals]
    edges = sorted({0, *stops, len(entries)})
    counted = 0
    for total, stop in zip(totals, stops, strict=True):
        batch_first = edges[max(0, bisect_left(edges, stop) - 1)]
        # The rest are for a total of several batches, such as one day's among others.
        spans = [(batch_first, stop), (0, stop), (0, len(entries))]
        spans += [(first, stop) for first in edges[max(0, bisect_left(edges, stop) - 50) :][:50] if first < stop]
        if stops[0] == 0 and stop < len(entries):
            # This file puts its totals at the head of their batches.
            spans.append((stop, edges[bisect_left(edges, stop) + 1]))
        last = next((last for first, last in spans if _agrees(total, tallies, first, last)), None)
        if last is None:
            found = entries[batch_first:stop] or entries
            raise UnreadableFile(
                f"Row {total.row} gives a total of {_spelled(total)}, but the rows come to "
                f"{dollars(sum((entry.amount for entry in found), Decimal(0)))} in {count(len(found), 'item')}. "
                "The file may be cut short or altered, so nothing was posted."
            )
        if total.amount is not None or total.counts:
            counted = max(counted, last)
    return rows[counted - 1] if counted else 0


class _Tally(NamedTuple):
    """Running sums and counts, by one way of adding up the rows."""

    sums: list[Decimal]
    counts: list[int]


def _tallies(entries: list[Entry]) -> dict[str, list[_Tally]]:
    def tally(amounts: list[Decimal | None]) -> _Tally:
        sums = accumulate((amount or Decimal(0) for amount in amounts), initial=Decimal(0))
        counts = accumulate((int(amount is not None) for amount in amounts), initial=0)
        return _Tally(list(sums), list(counts))

    # Banks differ on whether a returned item is added, left out or taken off.
    as_written = tally([entry.amount for entry in entries])
    paid = tally([entry.amount if entry.is_paid else None for entry in entries])
    net = tally([entry.amount if entry.is_paid else -abs(entry.amount) for entry in entries])
    tallies = {"": [as_written, paid, net]}
    tallies["unpaid"] = [tally([None if entry.is_paid else abs(entry.amount) for entry in entries])]
    for method in {entry.method for entry in entries} - {""}:
        tallies[method] = [tally([entry.amount if entry.method == method else None for entry in entries])]
    return tallies


def _agrees(total: Total, tallies: dict[str, list[_Tally]], first: int, stop: int) -> bool:
    ways = tallies[""] + tallies.get(total.subject, [])
    sums = {abs(way.sums[stop] - way.sums[first]) for way in ways}
    counts = {way.counts[stop] - way.counts[first] for way in ways}
    if total.subject and total.subject not in tallies:
        sums.add(Decimal(0))
        counts.add(0)
    # "Total payments, 15" may be either.
    if total.amount is None and len(total.counts) == 1 and total.counts[0] in sums:
        return True
    amount_agrees = total.amount is None or abs(total.amount) in sums
    return amount_agrees and (not total.counts or not counts.isdisjoint(total.counts))


def _spelled(total: Total) -> str:
    amount = [] if total.amount is None else [dollars(total.amount)]
    return " in ".join(amount + [count(number, "item") for number in total.counts[:1]])


def _figures(cell: str) -> list[str]:
    if re.fullmatch(r"\d{1,3}(\s\d{3})+[.,]\d+|\d[.,]\d+[eE]\+?\d+", cell):
        return [cell]
    return _FIGURE.findall(_NOT_A_FIGURE.sub(" ", cell[:200]))


def _is_marked_as_total(line: Line) -> bool:
    """A trailer may fill every column, as a payment does."""
    if not line.text(Role.ACCOUNT) and _MARK.fullmatch(line.text(Role.PAYER)):
        return True
    for position in line.sheet.unknown:
        cell = line.cells[position]
        is_record_type = line.sheet.plain_headings[position] in ("record", "recordtype", "rectype", "rowtype")
        # Under another heading, a lone "Trailer" may be a home.
        if (is_record_type and _LABEL.fullmatch(cell)) or (" " in cell and _MARK.fullmatch(cell)):
            return True
    return False


def _is_a_whole_payment(line: Line) -> bool:
    reference = line.text(Role.REFERENCE) or line.text(Role.ITEM)
    if not (reference and _DATE.search(line.text(Role.DATE))):
        return False
    if _has_digit(line.text(Role.ACCOUNT)) or (line.text(Role.PAYER) and not _LABEL.fullmatch(line.text(Role.PAYER))):
        return True
    return not any(_LABEL.search(cell) for cell in line.cells)


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
