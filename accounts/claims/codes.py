"""Which codes work, and where one may be sent."""

from datetime import date
from typing import NamedTuple

from django.utils.crypto import constant_time_compare

from accounts.claims.models import Claim
from accounts.customers.codes import GOOD_FOR, code_of, printed
from accounts.customers.models import ServiceAccount, new_claim_code
from accounts.logins.models import User
from accounts.notices.compose import withdraw
from accounts.periods import DAY


class PrintedCode(NamedTuple):
    code: str
    last_date: date


def code_to_print(account: ServiceAccount, issue_date: date, address: str) -> PrintedCode | None:
    """For something that is dated that day and goes to that address. None if it must carry no code."""
    if account.owner_id is not None or account.is_a_home_left(address):
        return None
    return PrintedCode(printed(code_of(account.claim_code, issue_date)), last_date=issue_date + GOOD_FOR)


def is_good(account: ServiceAccount, code: str, today: date) -> bool:
    first_date = today - GOOD_FOR
    if today >= account.service.end:
        if account.is_a_home_left(account.postal_address):
            return False
        # Whatever we sent before they left may still be lying in the home.
        first_date = max(first_date, account.service.end)
    good_codes = [code_of(account.claim_code, first_date + days * DAY) for days in range((today - first_date).days + 1)]
    if account.claim_code_date >= first_date and today < account.service.end:
        good_codes.append(account.claim_code)
    return any(constant_time_compare(good, code) for good in good_codes)


def end_all_codes(account: ServiceAccount, today: date) -> None:
    account.claim_code = new_claim_code()
    account.claim_code_date = today
    account.save(update_fields=["claim_code", "claim_code_date"])


def end_codes_sent_since_leaving(account: ServiceAccount, today: date) -> None:
    """When we hear of a move-out late, codes dated after it have gone to the home."""
    if today >= account.service.end:
        end_all_codes(account, today)
        withdraw(account.notices.filter(kind="claim_code"))


def was_turned_out(account: ServiceAccount, user: User) -> bool:
    """They may go on finding bills. Only the email address on file, which staff can change, gets them back in."""
    if account.customer.email.lower() == user.email.lower():
        return False
    return account.claims.filter(user=user, status=Claim.Status.UNDONE).exists()
