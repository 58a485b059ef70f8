from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import DAY, spell
from accounts.refusals import Refusal
from billing import hooks
from billing.ledger.demands import send_with_statement
from billing.ledger.posting import has_had_final_bill


@transaction.atomic
def move_out(
    account: ServiceAccount, move_out_date: date | None, by: User, today: date, reason: str = ""
) -> ServiceAccount:
    """End service at midnight as that day begins, or with None call that off. The bill run issues the final bill."""
    account = account.lock()
    if has_had_final_bill(account):
        raise Refusal("already_closed", "This account has had its final bill.")
    last_bill = account.bills.first()
    earliest = last_bill.end_date if last_bill else (account.billing_start_date or account.move_in_date) + DAY
    if move_out_date and move_out_date < earliest:
        raise Refusal("too_early", f"The earliest move-out date for this account is {spell(earliest)}.")
    successor = (
        account.premises.accounts.not_withdrawn()
        .filter(move_in_date__gt=account.move_in_date)
        .order_by("move_in_date")
        .first()
    )
    if successor and (move_out_date or date.max) > successor.move_in_date:
        raise Refusal("next_tenant", f"Someone else's service starts here on {spell(successor.move_in_date)}.")
    account.move_out_date = move_out_date
    account.save(update_fields=["move_out_date"])
    what = f"Set the move-out date to {spell(move_out_date)}" if move_out_date else "Called off the move-out"
    record(account, by, what, reason)
    if move_out_date and not has_had_final_bill(account):
        told = [line for each in hooks.everyone for line in each.moving_out(account, today)]
        subject = f"Your service ends on {spell(move_out_date)}"
        notify(
            account, Message("moving_out", subject, ["We will send a final bill.", *told], account.url("home")), today
        )
    hooks.reconsider(account, today)
    if move_out_date and has_had_final_bill(account):
        subject = _("Your service ended on %(date)s") % {"date": spell(move_out_date)}
        news = _("Your last bill ran to that day, so it is your final bill.")
        send_with_statement(account, Message("moving_out", subject, [news], account.url("payments")), today)
    return account
