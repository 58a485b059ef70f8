"""Someone else's payment that their bank takes back after we have refunded it. That is not the holder's debt."""

from collections.abc import Iterable
from datetime import date

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims.repairs import repairs
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from billing import hooks
from billing.ledger.balances import sum_of
from billing.ledger.models import Kind, Purpose
from billing.ledger.posting import post_one
from billing.payments.division import others_payments
from billing.payments.models import Payment, Refund
from billing.payments.reconciliation.models import Discrepancy, note_discrepancy
from billing.rating.lines import ZERO


def take_off_the_account(payment: Payment, today: date) -> None:
    """Staff pursue the payer for it. If the return is overturned or the refund fails, this is undone."""
    account = payment.account
    sent = account.refunds.filter(status=Refund.Status.SENT)
    refunded = sum_of(sent.filter(payment=payment) | sent.filter(check_for=payment))
    plan = f"paid-back-twice:{payment.pk}"
    earlier = account.ledger.filter(plan=plan)
    is_anothers = (
        payment.payer_id != account.owner_id and others_payments(account, today).filter(pk=payment.pk).exists()
    )
    if not (is_anothers or earlier.exists()):
        return
    twice = max(payment.returned_amount + refunded - payment.amount, ZERO)
    change = -twice - sum_of(earlier)
    if not change:
        return
    if change < 0:
        description = _("A refund to someone else, which you do not owe")
        advice = f"{payment.payer} has had {dollars(twice)} of {payment} back twice. Ask them for it."
        note_discrepancy(Discrepancy.Kind.PAID_BACK_TWICE, plan, twice, account=account, detail=advice)
    elif payment.returned_amount:
        description = _("Their refund came back to us, so it no longer needs to be taken off")
    else:
        description = _("Their payment was good after all, so its refund comes out of it")
    if not twice:
        listed = Discrepancy.objects.filter(kind=Discrepancy.Kind.PAID_BACK_TWICE, reference=plan, explanation="")
        listed.update(explanation="They no longer have it twice.")
    source = f"{plan}/{earlier.count()}"
    post_one(
        account,
        today,
        kind=Kind.ADJUSTMENT,
        purpose=Purpose.WRITE_OFF,
        source=source,
        plan=plan,
        description=description,
        amount=change,
    )
    record(account, None, f"Posted {dollars(change)} for a refund of {payment}", "It was returned as well as refunded")


@repairs
def _take_off_what_a_false_holder_had_twice(account: ServiceAccount, login: User, today: date) -> Iterable[str]:
    """While the login held the account, it was the account's debt."""
    returned = account.payments.filter(payer=login, status=Payment.Status.RETURNED).order_by("pk")
    for payment in returned:
        take_off_the_account(payment, today)
    if returned:
        hooks.reconsider(account, today)
    return ()
