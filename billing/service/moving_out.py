from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims.codes import end_codes_sent_since_leaving
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import DAY, spell
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.bills.exceptions import close_exceptions_after_service
from billing.ledger.demands import send_with_statement
from billing.ledger.posting import has_had_final_bill
from billing.service.models import Displacement

_DATE_WAS_SET = "Set the move-out date to"


@transaction.atomic
def move_out(
    account: ServiceAccount,
    move_out_date: date | None,
    by: User | None,
    today: date,
    reason: str = "",
    *,
    why: Sequence[str] = (),
    link: str = "",
) -> ServiceAccount:
    """End service at midnight as that day begins, or with None call that off. The bill run issues the final bill.

    A customer who did not ask for it is told `why`, and given the `link`.
    """
    account = account.lock()
    _check(account, move_out_date)
    account.move_out_date = move_out_date
    account.save(update_fields=["move_out_date"])
    end_codes_sent_since_leaving(account, today)
    close_exceptions_after_service(account, today)
    # Whatever set the date before no longer does, so calling that off must not change it.
    account.displacements.filter(status=Displacement.Status.ENDING).update(status=Displacement.Status.OVER)
    record(
        account, by, f"{_DATE_WAS_SET} {spell(move_out_date)}" if move_out_date else "Called off the move-out", reason
    )
    if move_out_date and not has_had_final_bill(account):
        told = [*why, _("We will send a final bill.")]
        told += [line for each in hooks.everyone for line in each.moving_out(account, today)]
        subject = say(_("Your service ends on %(stop_date)s"), stop_date=move_out_date)
        notify(account, Message("moving_out", subject, told, link or account.url("home")), today)
    hooks.reconsider(account, today)
    if move_out_date and has_had_final_bill(account):
        subject = say(_("Your service ended on %(stop_date)s"), stop_date=move_out_date)
        told = [*why, _("Your last bill ran to that day, so it is your final bill.")]
        send_with_statement(account, Message("moving_out", subject, told, account.url("payments")), today)
    return account


def _check(account: ServiceAccount, move_out_date: date | None) -> None:
    if has_had_final_bill(account):
        raise Refusal("already_closed", _("This account has had its final bill."))
    last_bill = account.bills.first()
    earliest = last_bill.end_date if last_bill else (account.billing_start_date or account.move_in_date) + DAY
    if move_out_date and move_out_date < earliest:
        told = _("The earliest move-out date for this account is %(earliest_date)s.")
        raise Refusal("too_early", say(told, earliest_date=earliest))
    latest = next_start_date(account)
    if latest and (move_out_date or date.max) > latest:
        raise Refusal(
            "next_tenant", say(_("Someone else's service starts here on %(latest_date)s."), latest_date=latest)
        )


def next_start_date(account: ServiceAccount) -> date | None:
    """When the next customer's service starts at these premises."""
    later = account.premises.accounts.not_withdrawn().filter(move_in_date__gt=account.move_in_date)
    return later.order_by("move_in_date").values_list("move_in_date", flat=True).first()


def stop_date_set_by(account: ServiceAccount, login: User) -> date | None:
    """The stop that this login asked for, if it stands. Someone else's start may have brought the end forward."""
    ending = account.displacements.filter(status=Displacement.Status.ENDING).first()
    stop_date = ending.own_move_out_date if ending else account.move_out_date
    if stop_date is None:
        return None
    was_set = account.audit_entries.filter(what=f"{_DATE_WAS_SET} {spell(stop_date)}").order_by("pk").last()
    return stop_date if was_set and was_set.actor_id == login.pk else None
