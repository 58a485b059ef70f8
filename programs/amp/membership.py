"""Starting and ending a plan."""

from datetime import date
from decimal import Decimal

from accounts.customers.models import ServiceAccount
from billing.agreements.agreeing import active_agreement
from billing.collections.debts import collectible
from billing.ledger.balances import set_aside_for
from billing.ledger.models import Kind
from billing.ledger.posting import post_one
from billing.ledger.setting_aside import set_aside
from billing.rating.lines import ZERO
from programs.amp.models import AmpPlan, Purpose


def open_plan(account: ServiceAccount) -> AmpPlan | None:
    return account.amp_plans.filter(end_date=None).first()


def arrears_to_bring(account: ServiceAccount, today: date) -> Decimal:
    return ZERO if active_agreement(account) else collectible(account, today)


def still_owed(plan: AmpPlan) -> tuple[Decimal, Decimal]:
    """The deferred balance, and what is left of the arrears."""
    pk = plan.account_id
    return set_aside_for([pk], Purpose.DEFERRED)[pk], set_aside_for([pk], Purpose.ARREARS)[pk]


def activate(plan: AmpPlan, today: date) -> None:
    plan.status = AmpPlan.Status.ACTIVE
    plan.start_date = today
    plan.arrears = arrears_to_bring(plan.account, today)
    plan.save()
    set_aside(
        plan.account, plan.arrears, plan.arrears_plan, "spread over your next bills", today, purpose=Purpose.ARREARS
    )


def settle(plan: AmpPlan, today: date) -> Decimal:
    """End it, and put everything that it had set aside back on the account. Gives that amount."""
    deferred, arrears = still_owed(plan)
    parts = [
        (plan.plan, Purpose.DEFERRED, "deferred balance", deferred),
        (plan.arrears_plan, Purpose.ARREARS, "earlier debt", arrears),
    ]
    for name, purpose, what, amount in parts:
        if amount:
            post_one(
                plan.account,
                today,
                kind=Kind.DEFERRAL,
                source=f"{name}/settled",
                plan=name,
                purpose=purpose,
                description=f"Average payment plan ended: {what}",
                amount=amount,
            )
    plan.status = AmpPlan.Status.ENDED
    plan.end_date = today
    plan.save()
    return deferred + arrears
