"""Knowing a file's rows again when another mapping gives them other references, accounts, dates or amounts."""

import hashlib
from dataclasses import dataclass, field
from typing import BinaryIO

from accounts.audit.models import record
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.periods import spell
from accounts.refusals import Refusal
from billing.payments.models import Payment, Remittance
from billing.payments.remittance_files import RemittanceRow
from billing.payments.remittance_lines import rows_named
from billing.payments.uploads.models import PostedRow


@dataclass
class EarlierRows:
    # The rows that an earlier posting of the file has dealt with.
    on_file: set[int] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


def digest_of(file: BinaryIO) -> str:
    """The caller has read the file, so it is within the limit on size."""
    file.seek(0)
    return hashlib.sha256(file.read()).hexdigest()


def settle_earlier_rows(digest: str, rows: list[RemittanceRow], name: str, by: User | None) -> EarlierRows:
    """A misread row that still waits is deleted, to be read afresh. One that was credited is left to a person."""
    read_now = {row.row: row for row in rows}
    posted_rows = PostedRow.objects.filter(file_digest=digest).order_by("row")
    # Locking them keeps staff from matching a row while it is being replaced.
    locked = Remittance.objects.select_for_update().filter(pk__in=posted_rows.values("remittance")).in_bulk()
    earlier = EarlierRows()
    misread = []
    for posted in posted_rows:
        remittance = locked[posted.remittance_id]
        row = read_now.get(posted.row)
        is_same = row is not None and _is_same_money(row, remittance)
        if not is_same and _can_be_replaced(remittance, digest):
            misread.append(posted)
            continue
        earlier.on_file.add(posted.row)
        if not is_same and _needs_a_person(row, remittance):
            earlier.warnings.append(_difference(posted.row, row, remittance))
    if misread:
        Remittance.objects.filter(pk__in=[posted.remittance_id for posted in misread]).delete()
        record(None, by, f"Dropped the waiting {rows_named([posted.row for posted in misread])} of {name}, as misread")
    return earlier


def remember(digest: str, row: RemittanceRow, remittance: Remittance) -> None:
    posted, _ = PostedRow.objects.get_or_create(file_digest=digest, row=row.row, defaults={"remittance": remittance})
    if posted.remittance_id != remittance.pk:
        raise Refusal("conflicting_payment", "Someone has just posted this file another way. Nothing more was posted.")


def _is_same_money(row: RemittanceRow, remittance: Remittance) -> bool:
    return (row.account, row.amount, row.paid_date) == (
        remittance.account_given,
        remittance.amount,
        remittance.paid_date,
    )


def _can_be_replaced(remittance: Remittance, digest: str) -> bool:
    is_waiting = not (remittance.payment_id or remittance.set_aside_reason)
    return is_waiting and not remittance.posted_rows.exclude(file_digest=digest).exists()


def _needs_a_person(row: RemittanceRow | None, remittance: Remittance) -> bool:
    payment = remittance.payment
    if payment is None or payment.status != Payment.Status.POSTED:
        return row is not None
    if row is None:
        return True
    # Staff may have matched it to the very account that the row now names.
    return (row.account, row.amount, row.paid_date) != (payment.account.number, payment.amount, payment.paid_date)


def _difference(number: int, row: RemittanceRow | None, remittance: Remittance) -> str:
    account = remittance.payment.account.number if remittance.payment else remittance.account_given
    before = f"{dollars(remittance.amount)} for account {account}, paid {spell(remittance.paid_date)}"
    now = f"{dollars(row.amount)} for account {row.account}, paid {spell(row.paid_date)}" if row else "no payment"
    return (
        f"Row {number} was taken before as {before} ({remittance}), and now reads as {now}. "
        "It is not posted again. If the first reading was wrong, post an adjustment."
    )
