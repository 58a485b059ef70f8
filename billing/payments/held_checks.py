"""Whoever found a bill, and waited, could close the account and have its credit mailed to them. So that check waits."""

from datetime import date, timedelta
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.claims.announcing import address_of_letter
from accounts.claims.models import Claim, claim_in_doubt
from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, notify
from accounts.notices.models import Audience
from accounts.sentences import say
from billing.payments.reconciliation.models import Discrepancy, note_discrepancy

# A closed account's credit is refunded within 30 days, and the check has yet to be written.
_LONGEST_WAIT = timedelta(days=25)


def claim_that_stops_a_check(account: ServiceAccount, today: date) -> Claim | None:
    claim = claim_in_doubt(account, today)
    if claim is None or not account.mailing_address or account.mailing_address == address_of_letter(claim):
        return None
    has_waited = account.move_out_date is not None and today >= account.move_out_date + _LONGEST_WAIT
    return None if has_waited and claim.status != Claim.Status.DISPUTED else claim


def advice_on(claim: Claim) -> str:
    return f"Nobody has vouched for the login {claim.user}. Reach the customer, and confirm or undo {claim} first."


def hold_check(claim: Claim, account: ServiceAccount, amount: Decimal, today: date) -> None:
    """Staff and the customer are each told once."""
    kind = Discrepancy.Kind.CHECK_HELD
    reference = f"claim:{claim.pk}"
    if Discrepancy.objects.filter(kind=kind, reference=reference).exists():
        return
    note_discrepancy(kind, reference, amount, account=account, detail=advice_on(claim))
    subject = say(_("Your refund of %(amount)s is waiting"), amount=amount)
    told = [
        _("Your mailing address is new, so we want to be sure that it is yours."),
        _("Call us to confirm it, and we will send your check."),
    ]
    notify(account, Message("refund", subject, told, account.url("payments"), audience=Audience.HOLDER), today)
