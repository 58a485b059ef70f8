"""Posting payments that were taken elsewhere."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import BinaryIO

from django.db import transaction

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import count, dollars
from accounts.logins.models import User
from accounts.refusals import Refusal
from billing.payments import outcomes
from billing.payments.models import Method, Payment, Remittance
from billing.payments.remittance_files import RemittanceRow, read_remittance_file

CHANNELS = [(channel.value, channel.label) for channel in (Payment.Channel.LOCKBOX, Payment.Channel.PAY_STATION)]


@dataclass
class Posted:
    posted: int = 0
    amount: Decimal = Decimal("0.00")
    repeated_rows: list[int] = field(default_factory=list)
    unmatched_rows: list[int] = field(default_factory=list)

    def __str__(self) -> str:
        def rows(numbers: list[int]) -> str:
            listed = ", ".join(map(str, numbers[:20])) + ", …" * (len(numbers) > 20)
            return f" (row{'s' * (len(numbers) > 1)} {listed})" if numbers else ""

        return (
            f"{count(self.posted, 'payment')} posted, for {dollars(self.amount)}. "
            f"{len(self.repeated_rows):,} already on file{rows(self.repeated_rows)}. "
            f"{len(self.unmatched_rows):,} waiting for an account{rows(self.unmatched_rows)}."
        )


def post_remittance_file(file: BinaryIO, name: str, channel: str, by: User | None, today: date) -> Posted:
    """All of it or none. A row is known by its reference, account and date, so a second posting adds nothing."""
    rows, result = read_remittance_file(file, today), Posted()
    with transaction.atomic():
        named = ServiceAccount.objects.locked().filter(number__in={row.account for row in rows})
        accounts = {account.number: account for account in named}
        for row in rows:
            remittance, is_new = _remittance(row, name, channel)
            if not is_new:
                result.repeated_rows.append(row.row)
            elif row.account in accounts:
                _post(remittance, accounts[row.account], by, today)
                result.posted, result.amount = result.posted + 1, result.amount + row.amount
            else:
                result.unmatched_rows.append(row.row)
        record(None, by, f"Posted the {channel} file {name}: {result}")
    return result


def _remittance(row: RemittanceRow, name: str, channel: str) -> tuple[Remittance, bool]:
    usual = Method.CHECK if channel == Payment.Channel.LOCKBOX else Method.CASH
    remittance, is_new = Remittance.objects.get_or_create(
        reference=row.reference,
        account_given=row.account,
        paid_date=row.paid_date,
        defaults={
            "channel": channel,
            "amount": row.amount,
            "method": row.method or usual,
            "payer": row.payer,
            "found_in": f"{name[:255]}, row {row.row}",
        },
    )
    if remittance.amount != row.amount:
        raise Refusal(
            "conflicting_payment",
            f"Row {row.row} gives {dollars(row.amount)} for a payment that {remittance.found_in} gave as "
            f"{dollars(remittance.amount)}. Nothing was posted.",
        )
    return remittance, is_new


def _post(remittance: Remittance, account: ServiceAccount, by: User | None, today: date) -> None:
    remittance.payment = Payment.objects.create(
        account=account,
        amount=remittance.amount,
        channel=remittance.channel,
        method=remittance.method,
        status=Payment.Status.PROCESSING,
        paid_date=remittance.paid_date,
        reference=remittance.reference,
        made_by=by,
    )
    remittance.save()
    outcomes.succeeded(remittance.payment, today)


def _still_waiting(remittance: Remittance) -> Remittance:
    waiting = Remittance.objects.select_for_update().filter(pk=remittance.pk, payment=None, set_aside_reason="")
    if found := waiting.first():
        return found
    raise Refusal("already_matched", "This row has been dealt with.")


@transaction.atomic
def match(remittance: Remittance, number: str, by: User, reason: str, today: date) -> None:
    if not (account := ServiceAccount.objects.locked().filter(number=number).first()):
        raise Refusal("unknown_account", f"There is no account {number}.")
    _post(_still_waiting(remittance), account, by, today)
    record(account, by, f"Matched {remittance}, given as '{remittance.account_given}'", reason)


@transaction.atomic
def set_aside(remittance: Remittance, by: User, reason: str) -> None:
    remittance = _still_waiting(remittance)
    remittance.set_aside_reason = reason
    remittance.save()
    record(None, by, f"Set aside {remittance}, {dollars(remittance.amount)}", reason)
