"""Someone else's payment that their bank takes back after we have refunded it. That is not the holder's debt."""

from datetime import date

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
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
    if not (earlier.exists() or others_payments(account, today).filter(pk=payment.pk).exists()):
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
