"""Taking an account from its login."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims.announcing import ANSWERED, tell_login
from accounts.claims.codes import end_all_codes
from accounts.claims.models import Claim
from accounts.claims.repairs import repair_all
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.notices.models import Audience, Notice
from accounts.sharing.revoking import end_all_shares
from accounts.sharing.traces import undo_traces


@transaction.atomic
def unlink(account: ServiceAccount, by: User | None, reason: str, today: date, *, was_theirs: bool = False) -> None:
    """Take the account from its login, with everything that the login set up and everyone whom it let in.

    If it was the customer's own, which they have lost the use of, what they set up stays.
    """
    account = account.lock()
    login = account.owner
    if login is None:
        return
    record(account, by, f"Unlinked the login {login}", reason)
    # From here on, notices go to the contacts on file.
    account.owner = None
    account.unconfirmed_to_date = None
    account.paperless = False
    account.save(update_fields=["owner", "unconfirmed_to_date", "paperless"])
    end_all_codes(account, today)
    handed_on = [each.account for claim in account.claims.filter(user=login) for each in claim.live_followers()]
    _turn_out(account, login, today, was_theirs=was_theirs)
    undone = [trace.text for trace in end_all_shares(account, by, reason, today)]
    if not was_theirs:
        _forget_email(account, login, by, reason)
        undone += [trace.text for trace in undo_traces(account, login, by, today)]
        undone += repair_all(account, login, today)
        undone.append(_("If it changed your rate or a program, that still stands. Call us, and we will go through it."))

    account = account.lock()
    told = [
        _("No login can see your account now, and your bills come on paper. Our earlier codes no longer work."),
        *undone,
        _("To use your account online, ask for a new code or call us."),
    ]
    message = Message(ANSWERED, _("We took a login off your account"), told, audience=Audience.HOLDER)
    if not account.is_a_home_left(account.postal_address):
        notify(account, message, today, Notice.Channel.LETTER)
    if account.email and account.email.lower() != login.email.lower():
        notify(account, message, today, Notice.Channel.EMAIL)
    subject = _("An account was taken off your login")
    tell_login(account, login, subject, _("You can no longer see it online. If it is yours, call us."), today)
    for other in handed_on:
        if not was_theirs:
            _send_mail_with(other.lock(), account, by, reason)
        unlink(other, by, reason, today, was_theirs=was_theirs)


def _send_mail_with(other: ServiceAccount, account: ServiceAccount, by: User | None, reason: str) -> None:
    """It was given this account's mailing address along with its login."""
    other.mailing_address = account.postal_address
    other.save(update_fields=["mailing_address"])
    record(other, by, f"Sent its mail to {other.mailing_address}", reason)


def _turn_out(account: ServiceAccount, login: User, today: date, *, was_theirs: bool) -> None:
    """An undone claim bars the login's next one. A login that applied for the service has no claim yet."""
    if not account.claims.filter(user=login).update(status=Claim.Status.UNDONE, was_customers=was_theirs):
        account.claims.create(user=login, claim_date=today, status=Claim.Status.UNDONE, was_customers=was_theirs)


def _forget_email(account: ServiceAccount, login: User, by: User | None, reason: str) -> None:
    """Left on file, it would be sent the account's notices, and would confirm that login's next claim."""
    customer = account.customer
    if customer.email.lower() == login.email.lower():
        customer.email = ""
        customer.save(update_fields=["email"])
        record(account, by, f"Took {login.email} off the customer's record", reason)
