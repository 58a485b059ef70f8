from datetime import date

from django.db import transaction

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import DAY, spell
from accounts.refusals import Refusal


@transaction.atomic
def move_out(account: ServiceAccount, move_out_date: date, by: User, reason: str = "") -> ServiceAccount:
    """End service at midnight as that day begins. The next bill run issues the final bill."""
    account = account.lock()
    if account.move_out_date:
        raise Refusal("already_ending", f"Service already ends on {spell(account.move_out_date)}.")
    last_bill = account.bills.first()
    billed_to = last_bill.end_date if last_bill else account.billing_start_date or account.move_in_date
    if move_out_date <= billed_to:
        raise Refusal("too_early", f"The earliest move-out date for this account is {spell(billed_to + DAY)}.")
    account.move_out_date = move_out_date
    account.save(update_fields=["move_out_date"])
    account.enrollments.filter(start_date__gte=move_out_date).delete()
    record(account, by, f"Set the move-out date to {spell(move_out_date)}", reason)
    return account
