"""Linking an account to a login, with the code from a bill or a letter."""

import re
from datetime import datetime, timedelta

from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import constant_time_compare

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount, new_claim_code
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.notices.models import Notice
from accounts.refusals import Refusal

CLAIMS_BY_A_LOGIN = Limit("claims-by-login", 10, timedelta(hours=1))
CLAIMS_FROM_AN_ADDRESS = Limit("claims-by-address", 30, timedelta(hours=1))
CLAIMS_ON_AN_ACCOUNT = Limit("claims-on-account", 15, timedelta(days=1))
LETTERS_FOR_A_LOGIN = Limit("code-letters", 3, timedelta(days=1))
DAYS_BETWEEN_LETTERS = 7


def claim_account(user: User, number: str, code: str, address: str, now: datetime) -> ServiceAccount:
    number, code = _as_stored(number), _as_stored(code)
    CLAIMS_BY_A_LOGIN.spend(user.pk, now)
    CLAIMS_FROM_AN_ADDRESS.spend(address, now)
    CLAIMS_ON_AN_ACCOUNT.spend(number, now)
    with transaction.atomic():
        account = ServiceAccount.objects.locked().filter(number=number, owner=None).first()
        # One answer for every failure, so that it tells nobody which accounts exist.
        if not (account and constant_time_compare(account.claim_code, code)):
            raise Refusal(
                "claim_failed",
                "That account number and code do not match. Check both against your latest bill or letter. "
                "A code works once: if the account is already linked to a login, call us.",
            )
        linked = Message(
            "account_claimed",
            "Your account is now online",
            [f"The account for {account.premises} is now linked to a login. If that was not you, call us."],
        )
        # Sent before the owner changes, so that it reaches the address we had on file.
        notify(account, linked, timezone.localdate(now))
        account.owner, account.claim_code = user, new_claim_code()
        account.save(update_fields=["owner", "claim_code"])
        record(account, user, f"Linked to the login {user}")
    return account


def request_code_letter(user: User, number: str, now: datetime) -> None:
    """Says nothing of whether the account exists."""
    LETTERS_FOR_A_LOGIN.spend(user.pk, now)
    today = timezone.localdate(now)
    with transaction.atomic():
        account = ServiceAccount.objects.locked().filter(number=_as_stored(number), owner=None).first()
        recently = today - timedelta(days=DAYS_BETWEEN_LETTERS)
        if account and not account.notices.filter(kind="claim_code", notice_date__gt=recently).exists():
            send_code_letter(account, user, now)


@transaction.atomic
def send_code_letter(account: ServiceAccount, by: User, now: datetime) -> None:
    account = account.lock()
    if account.owner:
        raise Refusal("already_claimed", "A login holds this account. Unlink it first.")
    letter = Message(
        "claim_code",
        "Your code for using your account online",
        [
            f"To see the account for {account.premises} online, sign up and choose Add an account.",
            f"Account number: {account.number}\nCode: {account.printed_claim_code}",
            "The code works once. If you did not ask for it, keep this letter to yourself and do nothing.",
        ],
        reverse("claim"),
    )
    notify(account, letter, timezone.localdate(now), Notice.Channel.LETTER)
    record(account, by, "Asked for a code by letter")


@transaction.atomic
def unlink_login(account: ServiceAccount, by: User, reason: str) -> None:
    account = account.lock()
    record(account, by, f"Unlinked the login {account.owner}", reason)
    account.shares.filter(revoked_date=None).update(revoked_date=timezone.localdate())
    account.owner, account.claim_code, account.paperless = None, new_claim_code(), False
    account.save(update_fields=["owner", "claim_code", "paperless"])


def _as_stored(typed: str) -> str:
    return re.sub(r"[^0-9A-Z]", "", typed.upper())[:20]
