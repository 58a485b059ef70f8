"""Reading a pay station's or lockbox's list of payments."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import BinaryIO

from accounts.files import DateStyle, NumberStyle, read_named_columns
from accounts.upload_limits import UPLOAD_BYTES

MOST_ROWS = 20_000
LARGEST_CENTS = 10**11
HEADINGS = {
    "account": ("account", "accountnumber", "accountno", "acct", "acctno", "acctnumber"),
    "amount": ("amount", "paymentamount", "amountpaid", "paid", "amountusd"),
    "date": ("date", "paymentdate", "paiddate", "datepaid", "received", "receiveddate", "datereceived"),
    "reference": ("reference", "ref", "referencenumber", "transactionid", "receipt", "receiptnumber", "checknumber"),
    "method": ("method", "tender", "paymentmethod"),
    "payer": ("payer", "name", "customername"),
}
REQUIRED = ("account", "amount", "date", "reference")
METHODS = ("", "cash", "check", "card")


@dataclass(frozen=True)
class RemittanceRow:
    row: int
    account: str
    amount: Decimal
    paid_date: date
    reference: str
    method: str
    payer: str


def read_remittance_file(file: BinaryIO, today: date) -> list[RemittanceRow]:
    """Every row, or a refusal that names the first bad one."""
    columns, separator = read_named_columns(
        file, "A payment file", HEADINGS, REQUIRED, max_bytes=UPLOAD_BYTES, max_rows=MOST_ROWS
    )
    rows = columns["amount"].rows.tolist()
    numbers = NumberStyle.of(map(_without_currency, columns["amount"].texts), separator)
    dates = DateStyle.of(columns["date"].texts)

    def in_cents(text: str) -> int:
        cents, fraction = divmod(numbers.scaled(_without_currency(text), 6), 10_000)
        if fraction or not 0 < cents < LARGEST_CENTS:
            raise ValueError("is not a payment. It must be more than zero, in dollars and whole cents.")
        return cents

    def ordinal(text: str) -> int:
        if not (day := dates.stamp(text).day if text else None):
            raise ValueError("is not a date. Write it like 2026-12-18.")
        if not 0 <= (today - day).days <= 366:
            raise ValueError(f"is {day}, which is {'in the future' if day > today else 'over a year ago'}.")
        return day.toordinal()

    def check_reference(text: str) -> int:
        if not 0 < len(text) <= 100 or re.fullmatch(r"\d[.,]\d+E\+\d+", text):
            raise ValueError("is not a reference. Each payment needs its own, of up to 100 characters, as text.")
        return 0

    def method(text: str) -> int:
        if (name := text.lower().replace("cheque", "check")) not in METHODS:
            raise ValueError("is not cash, check or card.")
        return METHODS.index(name)

    amounts, days = columns["amount"].parse(in_cents).tolist(), columns["date"].parse(ordinal).tolist()
    columns["reference"].parse(check_reference)
    methods = columns["method"].parse(method).tolist() if "method" in columns else [0] * len(rows)
    return [
        RemittanceRow(
            row=row,
            account=re.sub(r"\.0$|[\s',.-]", "", columns["account"].text_at(index))[:100],
            amount=Decimal(amounts[index]).scaleb(-2),
            paid_date=date.fromordinal(days[index]),
            # A spreadsheet drops leading zeros, and a row saved again must still be the same payment.
            reference=" ".join(columns["reference"].text_at(index).upper().split()).lstrip("'0") or "0",
            method=METHODS[methods[index]],
            payer=columns["payer"].text_at(index)[:200] if "payer" in columns else "",
        )
        for index, row in enumerate(rows)
    ]


def _without_currency(text: str) -> str:
    return re.sub(r"(?i)^\s*(\$|usd)\s*|\s*(\$|usd)\s*$", "", text)
