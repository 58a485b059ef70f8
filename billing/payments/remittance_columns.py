"""Working out which column of a payment file is what."""

import re
from dataclasses import dataclass

from accounts.files import Table, UnclearTable, UnreadableFile, Upload, listed, looks_like_date, quoted
from billing.payments.remittance_mapping import REPEATABLE_ROLES, REQUIRED_ROLES, PaymentMapping, Role

# These outrank every other heading. Rows that are on file were read by them, and a file that is posted again must
# give the same rows.
HEADINGS = {
    "account": ("account", "accountnumber", "accountno", "acct", "acctno", "acctnumber"),
    "amount": ("amount", "paymentamount", "amountpaid", "paid", "amountusd"),
    "date": ("date", "paymentdate", "paiddate", "datepaid", "received", "receiveddate", "datereceived"),
    "reference": ("reference", "ref", "referencenumber", "transactionid", "receipt", "receiptnumber", "checknumber"),
    "method": ("method", "tender", "paymentmethod"),
    "payer": ("payer", "name", "customername"),
}

_ABBREVIATIONS = {
    "account": "acct|acc|acnt",
    "amount": "amt",
    "check": "cheque|chk|chq|ck",
    "customer": "cust",
    "date": "dt",
    "number": "no|num|nbr|nr",
    "payment": "pmt|pymt|pay|payments",
    "reference": "ref",
    "return": "ret|rtn|returned",
    "sequence": "seq",
    "transaction": "txn|trans|tran|trx|tx",
}
_SPELLED_OUT = {short: word for word, shorts in _ABBREVIATIONS.items() for short in shorts.split("|")}
_ID = "(number|id|code)?"
_MONEY = "(usd|dollars|indollars|cents|incents)?"
_UNDONE = "(return|reject(ed|ion)?|revers(ed|al)|nsf|void(ed)?|chargeback|bounced|cancell?ed|declined?|refund(ed)?)"

# Whole headings, with their words spelled out and run together. A role's first pattern is its likeliest.
_PATTERNS = {
    Role.ACCOUNT: (
        f"(customer|utility|billing|service|pso|electric|consumer|subscriber|biller)account{_ID}",
        f"account{_ID}",
        "(customer|consumer)(number|id)",
    ),
    Role.AMOUNT: (
        f"(payment|paid|applied|remit(tance|ted)?|stub|transaction|item)?amount(paid|applied|received|remitted)?{_MONEY}",
        f"(check|credit|gross|received)amount{_MONEY}",
        f"(deposit(amount)?|payment|credit|total(paid|amount)?){_MONEY}",
    ),
    # A payment counts from the day it was made, so the earliest of a bank's dates is the best.
    Role.DATE: (
        "(payment|paid|transaction|received?|receipt)(date(time)?|on|at)|date(paid|received|ofpayment)?(time)?",
        "(deposit|batch|process(ed|ing)?|effective|business|credit)date|date(deposited|processed|ofdeposit)",
        "(post(ed|ing)?|settle(d|ment)?|value)date|date(posted|settled)",
    ),
    Role.REFERENCE: (
        f"(payment|bank|transaction)?(reference|receipt|confirmation|trace){_ID}|(transaction|payment)(number|id)|id",
        "(check|serial|checkserial|moneyorder|document)(number|id)|check|serial",
    ),
    Role.ITEM: (f"(batch|item|sequence|line|stub|(item|batch|transaction)sequence){_ID}|(payment|transaction)?time",),
    Role.METHOD: ("(payment)?(method|mode|tender)(type|ofpayment)?|paid(by|with)method|formofpayment",),
    Role.PAYER: ("(payer|payor|remitter|customer|account(holder)?)?name|payer|payor|remitter",),
    Role.STATUS: (
        "(payment|transaction|item|check|ach|settlement)?(status|result|disposition|outcome)(code|description)?",
    ),
    Role.RETURNED: (f"(is|ach|date)?{_UNDONE}(reason)?(amount|code|date|flag|indicator|item|description|yn)?",),
    Role.CURRENCY: ("currency(code)?|ccy",),
}
_NEEDS = f"A payment file needs the columns {', '.join(REQUIRED_ROLES)}."


@dataclass(frozen=True, slots=True)
class Layout:
    """Positions count from 0."""

    # Every column that could have each role, the likeliest first.
    candidates: dict[Role, list[int]]
    # Pairs of columns that are equally likely to have a role that only one can have.
    ties: dict[Role, tuple[int, int]]
    ignored: list[int]

    def positions(self, role: Role) -> list[int]:
        """The columns that are read for a role."""
        found = self.candidates.get(role, [])
        return found if role in REPEATABLE_ROLES else found[:1]


def find_payments(upload: Upload, mapping: PaymentMapping) -> tuple[Table, Layout]:
    if upload.kind == "xml":
        raise UnreadableFile(f"No header row was found. {_NEEDS}")
    table = _find_table(upload, mapping)
    if table is None:
        raise UnclearTable(f"No header row was found. {_NEEDS}")
    said = _said_roles(table.header, mapping)
    absent = [str(column) for column in mapping.columns if not _positions_of(column, table.header)]
    if absent:
        raise UnclearTable(f"The file has no column {listed(absent)}. Its columns are {listed(table.header)}.")
    layout = _layout(table.header, said)
    missing = _missing_roles(layout)
    if missing:
        raise UnclearTable(f"It has no {missing[0]} column. {_NEEDS}")
    return table, layout


def plain_heading(heading: str) -> str:
    """Make "Cust. Acct #" and "CustomerAccountNo" the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).lower().replace("#", " number ")
    spaced = re.sub(r"\b(mm|dd|yy(yy)?|[mdy]{6,8})\b", " ", spaced)
    return "".join(_SPELLED_OUT.get(word, word) for word in re.findall("[a-z]+", spaced))


def _find_table(upload: Upload, mapping: PaymentMapping) -> Table | None:
    if mapping.header_row is not None:
        return upload.table_at(mapping.header_row)
    by_heading = PaymentMapping(columns={key: role for key, role in mapping.columns.items() if isinstance(key, str)})

    def is_header(cells: list[str]) -> bool:
        return len(_missing_roles(_layout(cells, _said_roles(cells, by_heading)))) <= 1

    def has_the_said_columns(cells: list[str]) -> bool:
        are_words = not any(map(looks_like_date, cells))
        return are_words and all(_positions_of(column, cells) for column in mapping.columns)

    return upload.table(is_header) or (upload.table(has_the_said_columns) if mapping.columns else None)


def _missing_roles(layout: Layout) -> list[Role]:
    # A lockbox may know its payments only by batch and item.
    found = {Role.REFERENCE if role is Role.ITEM else role for role in layout.candidates}
    return [role for role in REQUIRED_ROLES if role not in found]


def _said_roles(header: list[str], mapping: PaymentMapping) -> dict[int, Role]:
    said: dict[int, Role] = {}
    for column, role in mapping.columns.items():
        positions = _positions_of(column, header)
        if len(positions) > 1 and role not in REPEATABLE_ROLES:
            raise UnclearTable(f"Two columns are headed {quoted(str(column))}. Give the position of the {role}.")
        said |= dict.fromkeys(positions, role)
    return said


def _positions_of(column: str | int, header: list[str]) -> list[int]:
    if isinstance(column, int):
        return [column - 1] if column <= len(header) else []
    wanted = column.casefold().split()
    return [position for position, heading in enumerate(header) if heading.casefold().split() == wanted]


def _layout(header: list[str], said: dict[int, Role]) -> Layout:
    ranked: dict[Role, list[tuple[int, int]]] = {}
    for position, heading in enumerate(header):
        guess = (said[position], -2) if position in said else _guess(heading)
        if guess:
            role, rank = guess
            ranked.setdefault(role, []).append((rank, position))
    ignored = [position for _, position in ranked.pop(Role.IGNORE, [])]
    candidates = {}
    ties = {}
    for role, columns in ranked.items():
        columns.sort()
        candidates[role] = [position for _, position in columns]
        if role not in REPEATABLE_ROLES and len(columns) > 1 and columns[0][0] == columns[1][0]:
            ties[role] = (columns[0][1], columns[1][1])
    return Layout(candidates, ties, ignored)


def _guess(heading: str) -> tuple[Role, int] | None:
    """The role that a heading suggests, and its rank among the headings that suggest it: the lower, the likelier."""
    letters = re.sub("[^a-z]", "", heading[:200].lower())
    for name, spellings in HEADINGS.items():
        # Beside "Customer Account", a bare "Account Number" is the payer's at their bank. Beside an id, a check's
        # number is the poorer reference. A row is looked for on file under both, so neither need come first.
        if letters in spellings and name != "account" and letters != "checknumber":
            return Role(name), -1
    for spelling in (plain_heading(heading), letters):
        for role, patterns in _PATTERNS.items():
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(pattern, spelling):
                    return role, rank
    return (Role.ACCOUNT, 1) if letters in HEADINGS["account"] else None
