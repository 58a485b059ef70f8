"""Linking an account to a login, with the code from a bill or a letter."""

import re
from datetime import date, datetime, timedelta

from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims import announcing, answering, codes, unlinking
from accounts.claims.models import WAIT, Claim
from accounts.customers.models import ServiceAccount
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.notices.models import Audience, Notice
from accounts.periods import DAY
from accounts.refusals import Refusal
from accounts.sentences import say

CLAIMS_BY_A_LOGIN = Limit("claims-by-login", 10, timedelta(hours=1))
CLAIMS_FROM_AN_ADDRESS = Limit("claims-by-address", 30, timedelta(hours=1))
CLAIMS_ON_AN_ACCOUNT = Limit("claims-on-account", 15, timedelta(days=1))
LETTERS_FOR_A_LOGIN = Limit("code-letters", 3, timedelta(days=1))
DAYS_BETWEEN_LETTERS = 7


def claim_account(user: User, number: str, code: str, address: str, now: datetime) -> ServiceAccount:
    number = _as_stored(number)
    today = timezone.localdate(now)
    CLAIMS_BY_A_LOGIN.spend(user.pk, now)
    CLAIMS_FROM_AN_ADDRESS.spend(address, now)
    CLAIMS_ON_AN_ACCOUNT.spend(number, now)
    with transaction.atomic():
        account = ServiceAccount.objects.locked().filter(number=number, owner=None).first()
        # One answer for every failure, so that it tells nobody which accounts exist.
        if not account or not codes.is_good(account, _as_stored(code), today) or codes.was_turned_out(account, user):
            raise Refusal(
                "claim_failed",
                _(
                    "That account number and code do not match. Check both against your latest bill or letter. "
                    "A code works once, and only until the date printed beside it. If you still cannot get in, call us."
                ),
            )
        _link(account, user, today)
    return account


def _link(account: ServiceAccount, user: User, today: date) -> None:
    # A login has proved its email address, so one that we had on file confirms the claim by itself.
    is_confirmed = account.customer.email.lower() == user.email.lower()
    claim = Claim.objects.create(
        account=account,
        user=user,
        claim_date=today,
        status=Claim.Status.CONFIRMED if is_confirmed else Claim.Status.UNCONFIRMED,
        was_confirmed=is_confirmed,
    )
    record(account, user, f"Linked to the login {user}")
    account.owner = user
    account.unconfirmed_to_date = None if is_confirmed else today + WAIT
    account.save(update_fields=["owner", "unconfirmed_to_date"])
    codes.end_all_codes(account, today)
    announcing.announce(claim, today)
    if account.unconfirmed_to_date:
        answering.tell_claimant_to_wait(claim, account.unconfirmed_to_date + DAY, today)


def request_code_letter(user: User, number: str, now: datetime) -> None:
    """Says nothing of whether the account exists."""
    LETTERS_FOR_A_LOGIN.spend(user.pk, now)
    today = timezone.localdate(now)
    with transaction.atomic():
        account = ServiceAccount.objects.locked().filter(number=_as_stored(number), owner=None).first()
        if account is None or account.is_a_home_left(account.postal_address) or _has_yet_to_arrive(account, today):
            return
        recently = today - timedelta(days=DAYS_BETWEEN_LETTERS)
        if not account.notices.filter(kind="claim_code", notice_date__gt=recently).exists():
            send_code_letter(account, user, now)


@transaction.atomic
def send_code_letter(account: ServiceAccount, by: User, now: datetime) -> None:
    account = account.lock()
    today = timezone.localdate(now)
    if account.owner:
        raise Refusal("already_claimed", "A login holds this account. Unlink it first.")
    if _has_yet_to_arrive(account, today):
        raise Refusal(
            "not_moved_in", "Its service has not started there. Wait until it has, or enter a mailing address."
        )
    code = codes.code_to_print(account, today, account.postal_address)
    if code is None:
        raise Refusal("no_forwarding_address", "Its mail goes to the home that it left. Enter a mailing address first.")
    told = [
        say(
            _("To see the account for %(address)s online, sign up and choose Add an account."), address=account.premises
        ),
        say(_("Account number: %(number)s\nCode: %(code)s"), number=account.number, code=code.code),
        say(
            _("The code works once, through %(last_date)s. If you did not ask for it, keep this letter to yourself."),
            last_date=code.last_date,
        ),
    ]
    subject = _("Your code for using your account online")
    letter = Message("claim_code", subject, told, reverse("claim"), audience=Audience.HOLDER)
    notify(account, letter, today, Notice.Channel.LETTER)
    record(account, by, "Asked for a code by letter")


def _has_yet_to_arrive(account: ServiceAccount, today: date) -> bool:
    """A letter would wait for their start, and its code might have expired by then."""
    return today < account.move_in_date and not account.mailing_address


def unlink_login(account: ServiceAccount, by: User, reason: str, *, was_theirs: bool = False) -> None:
    unlinking.unlink(account, by, reason, timezone.localdate(), was_theirs=was_theirs)


def _as_stored(typed: str) -> str:
    return re.sub(r"[^0-9A-Z]", "", typed.upper())[:20]
