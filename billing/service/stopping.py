from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.contact import update_contact
from accounts.customers.matching import is_same_address
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power, rights_of
from accounts.logins.models import User
from accounts.notices.compose import withdraw
from accounts.notices.letters import waiting_for_the_start
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.autopay.enrolling import active_autopay
from billing.bills.exceptions import close_exceptions_after_service
from billing.deposits.keeping import credit_deposit
from billing.deposits.requiring import open_deposit
from billing.service import displacing
from billing.service.leave_on import is_between_tenants
from billing.service.models import Application, Displacement
from billing.service.moving_out import move_out, next_start_date

FURTHEST_AHEAD = timedelta(days=60)


def check_date(day: date, today: date) -> None:
    if not today < day <= today + FURTHEST_AHEAD:
        raise Refusal(
            "bad_date", say(_("Choose a day from tomorrow to %(last_date)s."), last_date=today + FURTHEST_AHEAD)
        )


def what_stopping_means(account: ServiceAccount, today: date, *, is_moving: bool = False) -> list[str]:
    told: list[str] = []
    if today < account.move_in_date:
        told.append(
            say(_("To call off its start altogether, stop it on %(start_date)s."), start_date=account.move_in_date)
        )
    told.append("Service ends as the stop date begins, and we send a final bill. Any credit left after it is refunded.")
    if open_deposit(account):
        told.append("Your deposit and its interest come off the final bill.")
    # A move says this itself, among the other things that stay behind.
    if active_autopay(account) and not is_moving:
        told.append("Autopay does not move to a new address.")
    for each in hooks.everyone:
        told += each.moving_out(account, today)
    return told


@transaction.atomic
def stop_service(
    account: ServiceAccount, stop_date: date | None, by: User, today: date, mailing_address: str = ""
) -> ServiceAccount:
    """With no date, it calls off a stop that is still to come. One on or before the start calls off the start."""
    account = lock_with_those_it_touches(account)
    rights_of(by, account, today).require(Power.HOLD)
    if today >= account.service.end:
        raise Refusal("account_closed", "This service has ended. To have it again, apply to start it.")
    if stop_date:
        check_date(stop_date, today)
    if mailing_address:
        account = update_contact(account, by, mailing_address=mailing_address)
    if stop_date and stop_date <= account.move_in_date:
        return call_off_start(account, by, today)
    return move_out(account, stop_date, by, today)


def call_off_start(account: ServiceAccount, by: User, today: date, reason: str = "") -> ServiceAccount:
    account = lock_with_those_it_touches(account)
    undo_start(account, by, today, reason)
    for application in Application.objects.filter(account=account):
        displacing.release(application, by=None, today=today)
    return account


def lock_with_those_it_touches(account: ServiceAccount) -> ServiceAccount:
    """Calling off a start hands things back to other accounts. Locking them all at once keeps the order of locks."""
    old_ids = Application.objects.filter(account=account).values_list("moving_from", flat=True)
    displaced_ids = Displacement.objects.filter(application__account=account).values_list("account", flat=True)
    locked = ServiceAccount.objects.locked().filter(pk__in=[account.pk, *old_ids, *displaced_ids])
    return {each.pk: each for each in locked}[account.pk]


def _stop_forwarding_to(account: ServiceAccount, by: User | None) -> None:
    """They will never live here, so the mail of the home that they are leaving must not come here."""
    old_ids = list(Application.objects.filter(account=account).values_list("moving_from", flat=True))
    theirs = ServiceAccount.objects.filter(Q(pk__in=old_ids) | Q(customer=account.customer_id)).exclude(pk=account.pk)
    for old in theirs.filter(move_out_date__isnull=False):
        if not _was_to_follow_them(old, account, is_a_move=old.pk in old_ids):
            continue
        # Someone who is staying after all gives the old home itself, which needs no forwarding.
        address = "" if account.mailing_address == str(old.premises) else account.mailing_address
        if address == old.mailing_address:
            continue
        old.mailing_address = address
        old.save(update_fields=["mailing_address"])
        record(old, by, f"Sent its mail to {old.postal_address}", f"The start of account {account} was called off")


def _was_to_follow_them(old: ServiceAccount, new: ServiceAccount, *, is_a_move: bool) -> bool:
    """Outside a move, an address that the customer typed may be where they stay whoever has the service."""
    address = old.mailing_address
    if not address:
        return is_a_move
    if not is_same_address(address, new.premises.street, new.premises.zip_code):
        return False
    return is_a_move or not old.contact_changes.filter(new=address).exists()


def undo_start(account: ServiceAccount, by: User | None, today: date, reason: str = "") -> None:
    _stop_forwarding_to(account, by)
    # Anyone who was to follow it there now follows whoever is there before it.
    account.displacements.update(status=Displacement.Status.OVER)
    account.move_out_date = account.move_in_date
    account.save(update_fields=["move_out_date"])
    if open_deposit(account):
        credit_deposit(account, by, "The service never started.", today)
    withdraw(waiting_for_the_start(account))
    close_exceptions_after_service(account, today)
    record(account, by, "Called off the start of service", reason)
    before = account.premises.accounts.not_withdrawn().filter(move_out_date=account.move_in_date).first()
    # A landlord's account that opened after this one was granted was given its end then.
    is_ours_to_restore = before and not before.displacements.filter(status=Displacement.Status.ENDING).exists()
    if before and is_ours_to_restore and is_between_tenants(before, account.move_in_date):
        move_out(before, next_start_date(before), None, today, "The next tenant withdrew")
    hooks.reconsider(account, today)
