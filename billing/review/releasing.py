"""Letting a held bill go to the customer."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts.audit.models import record
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.periods import read_date_near
from accounts.refusals import Refusal
from billing.bills.batches import bill_accounts
from billing.bills.corrections import recheck_account
from billing.bills.models import BillingException
from billing.bills.plausibility import HeldBill


@transaction.atomic
def release_bill(
    exception: BillingException, seen_total: Decimal, by: User, reason: str, today: date
) -> BillingException:
    """Approve the bill as it was shown, and price it again. If it then differs, it stays held with its new figures."""
    account = exception.account.lock()
    exception = BillingException.objects.get(pk=exception.pk)
    if exception.closed_date or not exception.held_bill:
        raise Refusal("not_held", "That bill is no longer held as implausible.")
    held = HeldBill.model_validate(exception.held_bill)
    if held.total != seen_total:
        raise Refusal("changed", f"The bill has changed, and is now {dollars(held.total)}. Look at it again.")

    exception.released_bills.append(exception.held_bill)
    exception.save(update_fields=["released_bills"])
    record(account, by, f"Released a held bill of {dollars(held.total)} for {held.period}", reason)
    if held.is_correction:
        recheck_account(account.pk, today)
    else:
        # A period that a dial read closed early is not due until its read day. The periods after it wait for a run.
        read_date = read_date_near(held.end_date, account.read_day) or held.end_date
        bill_accounts([account.pk], min(max(held.end_date, read_date), today), today)
    exception.refresh_from_db()
    return exception
