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
from billing.payments.remittance_files import RemittanceRow, UnpaidRow, read_payment_file
from billing.payments.remittance_lines import rows_named
from billing.payments.remittance_mapping import PaymentMapping
from billing.payments.remittance_repeats import check_amount, find_on_file, perhaps_credited, still_credited
from billing.payments.uploads.rereading import digest_of, remember, settle_earlier_rows

CHANNELS = [(channel.value, channel.label) for channel in (Payment.Channel.LOCKBOX, Payment.Channel.PAY_STATION)]


@dataclass
class Posted:
    posted: int = 0
    amount: Decimal = Decimal("0.00")
    repeated_rows: list[int] = field(default_factory=list)
    unmatched_rows: list[int] = field(default_factory=list)
    # These are whole sentences. The warnings are of what staff must now do.
    warnings: list[str] = field(default_factory=list)
    read_as: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    # What the file was worked out to be.
    mapping: PaymentMapping | None = None

    @property
    def summary(self) -> str:
        def rows(numbers: list[int]) -> str:
            return f" ({rows_named(numbers)})" if numbers else ""

        return (
            f"{count(self.posted, 'payment')} posted, for {dollars(self.amount)}. "
            f"{len(self.repeated_rows):,} already on file{rows(self.repeated_rows)}. "
            f"{len(self.unmatched_rows):,} waiting for an account{rows(self.unmatched_rows)}."
        )

    def __str__(self) -> str:
        return " ".join([self.summary, *self.warnings, *self.left_out, *self.assumptions, *self.read_as])


def post_remittance_file(
    file: BinaryIO, name: str, channel: str, by: User | None, today: date, mapping: PaymentMapping | None = None
) -> Posted:
    """All of it or none. A row that is on file already is passed over, so a second posting adds nothing."""
    read = read_payment_file(file, today, mapping)
    result = Posted(read_as=read.read_as, assumptions=read.assumptions, left_out=read.left_out, mapping=read.mapping)
    digest = digest_of(file)
    with transaction.atomic():
        named = ServiceAccount.objects.locked().filter(number__in={row.account for row in read.rows})
        accounts = {account.number: account for account in named}
        taken_back = still_credited(read.unpaid)
        result.warnings = _warn_of_returns(taken_back, name, by)
        earlier = settle_earlier_rows(digest, read.rows, name, by)
        result.warnings += earlier.warnings
        on_file = find_on_file(read.rows)
        for row in read.rows:
            if row.row in earlier.on_file:
                result.repeated_rows.append(row.row)
                continue
            remittance = on_file.get(row.row)
            is_new = False
            if remittance is None:
                remittance, is_new = _remittance(row, name, channel)
            check_amount(row, remittance)
            remember(digest, row, remittance)
            if not is_new:
                result.repeated_rows.append(row.row)
            elif row.account in accounts:
                _post(remittance, accounts[row.account], by, today)
                result.posted += 1
                result.amount += row.amount
            else:
                result.unmatched_rows.append(row.row)
        unexplained = [unpaid for unpaid in read.unpaid if unpaid.details.row not in taken_back]
        result.warnings += _warn_of_likely_returns(unexplained)
        record(None, by, f"Posted the {channel} file {name}: {result.summary}")
    return result


def _warn_of_returns(taken_back: dict[int, Payment], name: str, by: User | None) -> list[str]:
    """A return costs the customer a fee and a mark, and a reversal should not, so a person decides which it is."""
    warnings = []
    for number, payment in taken_back.items():
        credited = f"{payment} of {dollars(payment.amount)}"
        record(payment.account, by, f"{name}, row {number}, takes back {credited}, which is still credited")
        warnings.append(
            f"Row {number} takes back {credited}, which is still credited to account {payment.account.number}. "
            "Mark that payment as returned."
        )
    return warnings


def _warn_of_likely_returns(unpaid_rows: list[UnpaidRow]) -> list[str]:
    return [
        f"Row {number} may take back {payment} of {dollars(payment.amount)}, which is credited to account "
        f"{payment.account.number}. If it does, mark that payment as returned."
        for number, payment in perhaps_credited(unpaid_rows).items()
    ]


def _remittance(row: RemittanceRow, name: str, channel: str) -> tuple[Remittance, bool]:
    usual = Method.CHECK if channel == Payment.Channel.LOCKBOX else Method.CASH
    return Remittance.objects.get_or_create(
        reference=row.reference,
        account_given=row.account,
        paid_date=row.paid_date,
        item=row.item,
        defaults={
            "channel": channel,
            "amount": row.amount,
            "method": row.method or usual,
            "payer": row.payer,
            "found_in": f"{name[:255]}, row {row.row}",
        },
    )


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
