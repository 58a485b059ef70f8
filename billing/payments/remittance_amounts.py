"""Noticing that the column taken for the amount holds more than each account is owed of it."""

import re
from collections import defaultdict
from decimal import Decimal

from accounts.files import UnclearTable
from billing.payments.remittance_lines import AmountStyle, Line, Sheet, rows_named
from billing.payments.remittance_mapping import Role


def check_amount_column(lines: list[Line], sheet: Sheet, style: AmountStyle) -> None:
    unread = [position for position in range(len(sheet.header)) if position not in sheet.roles]
    unread = [position for position in unread if position not in sheet.layout.ignored]
    _check_shared_payments(lines, sheet, unread, style)
    _check_fees(lines, sheet, unread, style)


def _check_shared_payments(lines: list[Line], sheet: Sheet, unread: list[int], style: AmountStyle) -> None:
    """One check may pay several accounts, with its whole amount in each row and the shares in another column."""
    shares = [position for position in unread if re.search("amount|applied|paid", sheet.plain_headings[position])]
    by_payment = defaultdict(list)
    for line in lines:
        by_payment[line.text(Role.REFERENCE), line.text(Role.DATE), line.text(Role.AMOUNT)].append(line)
    for (_, _, amount), alike in by_payment.items():
        whole = _money(amount, style)
        for position in shares if whole and len(alike) > 1 else ():
            if sum(_money(line.cells[position], style) for line in alike) == whole:
                raise UnclearTable(
                    f"One payment seems to be shared among {rows_named([line.row for line in alike])}, with each "
                    f"share in column {sheet.name(position)}. Say which column is the amount."
                )


def _check_fees(lines: list[Line], sheet: Sheet, unread: list[int], style: AmountStyle) -> None:
    """A pay station keeps its fee, so a total that includes it is not ours to credit."""
    amount_position = sheet.layout.positions(Role.AMOUNT)[0]
    if not sheet.plain_headings[amount_position].startswith(("total", "gross")):
        return
    for position in unread:
        is_fee = re.search("fee|surcharge", sheet.plain_headings[position])
        if is_fee and any(_money(line.cells[position], style) for line in lines):
            raise UnclearTable(
                f"Column {sheet.name(amount_position)} may include the fee in {sheet.name(position)}. "
                "Say which column is the amount."
            )


def _money(text: str, style: AmountStyle) -> Decimal:
    try:
        return style.dollars(text)
    except ValueError:
        return Decimal(0)
