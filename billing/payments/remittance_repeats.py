"""Finding the rows of a payment file that are on file already.

A payment is known by its reference, account and date, and then by its item. A bank may number the items anew when it
sends them again, and a row may be on file from a copy that had no item. So only where there is no real reference does
another item mean another payment.
"""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta

from accounts.figures import dollars
from accounts.refusals import Refusal
from billing.payments.models import Payment, Remittance
from billing.payments.remittance_files import NO_REFERENCES, RemittanceRow, UnpaidRow
from billing.payments.remittance_words import Outcome

# A bank debit can come back for this long.
RETURNED_WITHIN = timedelta(days=60)


def find_on_file(rows: list[RemittanceRow]) -> dict[int, Remittance]:
    """The stored remittance of each row that has one, by the row's number. Each answers for one row only."""
    accounts = {account for row in rows for _, account in row.names}
    stored = Remittance.objects.filter(account_given__in=accounts, paid_date__in={row.paid_date for row in rows})
    unclaimed: dict[tuple[str, str, date], list[Remittance]] = defaultdict(list)
    for remittance in stored.order_by("pk"):
        unclaimed[remittance.reference, remittance.account_given, remittance.paid_date].append(remittance)
    found: dict[int, Remittance] = {}

    def claim(fits: Callable[[RemittanceRow, Remittance], bool]) -> None:
        for row in rows:
            for reference, account in row.names:
                alike = unclaimed[reference, account, row.paid_date]
                remittance = None if row.row in found else next((each for each in alike if fits(row, each)), None)
                if remittance:
                    alike.remove(remittance)
                    found[row.row] = remittance

    claim(lambda row, stored: row.amount == stored.amount and row.item == stored.item)
    claim(lambda row, stored: row.amount == stored.amount and _may_be_one(row, stored))
    # What is left of these is a payment whose amount has changed, for the caller to refuse.
    claim(lambda row, stored: row.reference == stored.reference and _may_be_one(row, stored))
    # A row that the file gives twice is on file wherever its twin is.
    twins = {row.identity: found[row.row] for row in rows if row.row in found}
    return {row.row: twins[row.identity] for row in rows if row.identity in twins}


def check_amount(row: RemittanceRow, remittance: Remittance) -> None:
    if remittance.amount != row.amount:
        raise Refusal(
            "conflicting_payment",
            f"Row {row.row} gives {dollars(row.amount)} for a payment that {remittance.found_in} gave as "
            f"{dollars(remittance.amount)}. Nothing was posted.",
        )


def still_credited(unpaid_rows: list[UnpaidRow]) -> dict[int, Payment]:
    """The payments that these rows take back and that are still on the ledger, by the row's number."""
    references = {reference for unpaid in unpaid_rows for reference, _ in unpaid.details.names}
    stored = Remittance.objects.filter(reference__in=references, payment__status=Payment.Status.POSTED)
    credited = defaultdict(list)
    for remittance in stored.select_related("payment__account").order_by("pk"):
        credited[remittance.reference, remittance.account_given, remittance.amount].append(remittance)
    found = {}
    for unpaid in unpaid_rows:
        row = unpaid.details
        for reference, account in row.names:
            for remittance in credited[reference, account, abs(row.amount)]:
                is_later_try = remittance.paid_date > row.paid_date
                is_other_item = not _may_be_one(row, remittance)
                if remittance.payment and not is_later_try and not is_other_item:
                    found[row.row] = remittance.payment
    return found


def perhaps_credited(unpaid_rows: list[UnpaidRow]) -> dict[int, Payment]:
    """The latest payment of each row's account and amount. A return may have a reference of its own."""
    unpaid_rows = [unpaid for unpaid in unpaid_rows if not unpaid.has_original]
    stored = Remittance.objects.filter(account_given__in={unpaid.details.account for unpaid in unpaid_rows})
    alike = defaultdict(list)
    for remittance in stored.select_related("payment__account").order_by("-paid_date", "-pk"):
        alike[remittance.account_given, remittance.amount].append(remittance)
    found = {}
    for unpaid in unpaid_rows:
        row = unpaid.details
        since = row.paid_date - RETURNED_WITHIN
        recent = [each for each in alike[row.account, abs(row.amount)] if since <= each.paid_date <= row.paid_date]
        named = [each for each in recent if (each.reference, each.account_given) in row.names]
        if unpaid.outcome is Outcome.RETURNED:
            suspects = named or recent
        else:
            # A payment on the day of a rejection is a second try.
            suspects = [each for each in named if each.paid_date < row.paid_date]
        payment = suspects[0].payment if suspects else None
        if payment and payment.status == Payment.Status.POSTED:
            found[row.row] = payment
    return found


def _may_be_one(row: RemittanceRow, stored: Remittance) -> bool:
    return stored.reference not in NO_REFERENCES or row.item == stored.item or not row.item or not stored.item
