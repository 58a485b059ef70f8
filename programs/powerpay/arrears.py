"""The debt that a plan has set aside, and the share of each top-up that repays it."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from accounts.quantities import in_percent
from accounts.sentences import say
from billing.hooks import Prepayment
from billing.ledger.balances import set_aside_for, sum_of
from billing.ledger.models import Kind, LedgerEntry
from billing.ledger.models import Purpose as LedgerPurpose
from billing.ledger.posting import is_reversed, post, post_one, reversal_of
from billing.payments.models import Payment
from programs.powerpay.models import ARREARS_PERCENT, PowerPayPlan, Purpose


def arrears_of(account_ids: Collection[int]) -> dict[int, Decimal]:
    return set_aside_for(account_ids, Purpose.CARRIED, Purpose.ARREARS)


def arrears(plan: PowerPayPlan) -> Decimal:
    return arrears_of([plan.account_id])[plan.account_id]


def post_arrears(
    plan: PowerPayPlan,
    amount: Decimal,
    today: date,
    *,
    tag: str,
    description: str,
    purpose: Purpose = Purpose.ARREARS,
    **fields: Any,
) -> LedgerEntry:
    """A negative amount is set aside from the balance, and a positive one comes back to it."""
    return post_one(
        plan.account,
        today,
        kind=Kind.DEFERRAL,
        source=f"{plan.arrears_plan}/{tag}",
        plan=plan.arrears_plan,
        description=description,
        amount=amount,
        purpose=purpose,
        **fields,
    )


def share_with_arrears(plan: PowerPayPlan, payment: Payment, today: date) -> None:
    """A fifth of each top-up repays the old debt. If the top-up is returned, so is that."""
    shares = plan.account.ledger.filter(payment=payment, purpose=Purpose.ARREARS)
    if payment.status == Payment.Status.RETURNED:
        description = _("Share of a returned payment, put back on your earlier debt")
        taken = [share for share in shares.filter(kind=Kind.DEFERRAL) if not is_reversed(share)]
        post([reversal_of(share, description, today) for share in taken])
    elif payment.status == Payment.Status.POSTED and not sum_of(shares):
        if payment.pk > plan.last_payment_before and payment.paid_date >= plan.requested_date:
            take_share(plan, payment, payment.amount, today)
        else:
            _count_earlier_payment(plan, payment, today)


def _count_earlier_payment(plan: PowerPayPlan, payment: Payment, today: date) -> None:
    """It was made before they asked to join, so that much of the debt was never there to be set aside."""
    entries = plan.account.ledger.filter(payment=payment)
    shares_before = entries.filter(purpose=Purpose.ARREARS).count()
    returns = entries.filter(purpose=LedgerPurpose.PAYMENT, amount__gt=0, entry_date__gte=plan.start_date)
    if returns.exists() and not shares_before:
        return  # Its return came out of the prepaid balance, so its reinstatement stays there.
    amount = min(payment.amount, arrears(plan))
    if amount > 0:
        description = _("Your payment from before PowerPay, toward earlier debt")
        tag = f"{payment.plan}/{shares_before}"
        post_arrears(plan, amount, today, tag=tag, description=description, payment=payment)


def take_share(plan: PowerPayPlan, payment: Payment, top_up: Decimal, today: date) -> None:
    share = Prepayment(debt=arrears(plan), percent=ARREARS_PERCENT).share_of(top_up)
    if share > 0:
        earlier = plan.account.ledger.filter(payment=payment, purpose=Purpose.ARREARS).count()
        description = say(_("%(percent)s of your top-up, toward earlier debt"), percent=in_percent(ARREARS_PERCENT))
        tag = f"{payment.plan}/{earlier}" if earlier else payment.plan
        post_arrears(plan, share, today, tag=tag, description=description, payment=payment)
