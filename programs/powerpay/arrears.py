"""The debt that a plan has set aside, and the share of each top-up that repays it."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from billing.hooks import Prepayment
from billing.ledger.balances import set_aside_for, sum_of
from billing.ledger.models import Kind, LedgerEntry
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
    payment: Payment | None = None,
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
        payment=payment,
    )


def share_with_arrears(plan: PowerPayPlan, payment: Payment, today: date) -> None:
    """A fifth of each top-up repays the old debt. If the top-up is returned, so is that."""
    shares = plan.account.ledger.filter(payment=payment, purpose=Purpose.ARREARS)
    if payment.status == Payment.Status.RETURNED:
        description = _("Share of a returned payment, put back on your earlier debt")
        taken = [share for share in shares.filter(kind=Kind.DEFERRAL) if not is_reversed(share)]
        post([reversal_of(share, description, today) for share in taken])
    elif payment.status == Payment.Status.POSTED and not sum_of(shares):
        take_share(plan, payment, payment.amount, today)


def take_share(plan: PowerPayPlan, payment: Payment, top_up: Decimal, today: date) -> None:
    share = Prepayment(debt=arrears(plan), percent=ARREARS_PERCENT).share_of(top_up)
    if share > 0:
        earlier = plan.account.ledger.filter(payment=payment, purpose=Purpose.ARREARS).count()
        description = _("%(percent)s%% of your top-up, toward earlier debt") % {"percent": ARREARS_PERCENT}
        tag = f"{payment.plan}/{earlier}" if earlier else payment.plan
        post_arrears(plan, share, today, tag=tag, description=description, payment=payment)
