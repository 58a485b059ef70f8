"""Starting and ending a plan."""

from datetime import date
from decimal import Decimal

from accounts.customers.models import ServiceAccount
from billing.agreements.agreeing import active_agreement
from billing.collections.debts import collectible
from billing.ledger.balances import deferred
from billing.ledger.models import Kind
from billing.ledger.posting import post_one
from billing.ledger.setting_aside import set_aside
from billing.rating.lines import ZERO
from programs.amp.models import AmpPlan


def open_plan(account: ServiceAccount) -> AmpPlan | None:
    return account.amp_plans.filter(end_date=None).first()


def arrears_to_bring(account: ServiceAccount, today: date) -> Decimal:
    return ZERO if active_agreement(account) else collectible(account, today)


def still_owed(plan: AmpPlan) -> tuple[Decimal, Decimal]:
    """The deferred balance, and what is left of the arrears."""
    found = deferred([plan.account_id], [plan.plan, plan.arrears_plan])
    return found[plan.plan], found[plan.arrears_plan]


def activate(plan: AmpPlan, today: date) -> None:
    plan.status, plan.start_date = AmpPlan.Status.ACTIVE, today
    plan.arrears = arrears_to_bring(plan.account, today)
    plan.save()
    set_aside(plan.account, plan.arrears, plan.arrears_plan, "spread over your next bills", today)


def settle(plan: AmpPlan, today: date) -> Decimal:
    """End it, and put everything that it had set aside back on the account. Gives that amount."""
    owed = still_owed(plan)
    for name, what, amount in zip(
        (plan.plan, plan.arrears_plan), ("deferred balance", "earlier debt"), owed, strict=True
    ):
        if amount:
            named = {"source": f"{name}/settled", "plan": name, "description": f"Average payment plan ended: {what}"}
            post_one(plan.account, today, kind=Kind.DEFERRAL, amount=amount, **named)
    plan.status, plan.end_date = AmpPlan.Status.ENDED, today
    plan.save()
    return sum(owed, ZERO)
