"""How an undercharge that has been spread comes back into the balance."""

from datetime import date, timedelta
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.periods import add_months
from accounts.sentences import say
from billing.ledger.balances import sum_of
from billing.ledger.models import Kind, Purpose
from billing.ledger.posting import post_one
from billing.ledger.setting_aside import give_back
from billing.tariffs.library import terms_on
from billing.undercharges.models import UnderchargePlan


def running_plans(account: ServiceAccount) -> QuerySet[UnderchargePlan]:
    return account.undercharge_plans.filter(unbilled__gt=0).order_by("pk")


def unbilled_undercharges(account: ServiceAccount) -> Decimal:
    return sum_of(running_plans(account), "unbilled")


def take_next_part(plan: UnderchargePlan) -> tuple[Decimal, str]:
    """Count it as billed, and give its amount and description. The caller posts it, and saves the plan."""
    amount = plan.parts_to_come[0]
    plan.unbilled -= amount
    plan.months_billed += 1
    return amount, say(
        _("Earlier undercharge: part %(number)s of %(count)s"), number=plan.months_billed, count=plan.months
    )


def give_back_what_was_not_owed(plan: UnderchargePlan, today: date) -> None:
    """An increase may since have been corrected away, or found to have been paid. The parts to come fall with it."""
    account = plan.account
    for entry in plan.taken_over.order_by("pk"):
        truly_owed = sum_of(account.allocations.filter(credit=entry, charge=entry.against_id))
        given_back = sum_of(account.ledger.filter(against=entry))
        amount = min(-entry.amount - truly_owed - given_back, plan.unbilled)
        if amount <= 0:
            continue
        give_back(account.ledger.filter(pk=entry.pk), amount, _("Taken off the undercharge that you are paying"), today)
        plan.unbilled -= amount
        plan.save(update_fields=["unbilled"])
        record(account, None, f"Lowered {str(plan).lower()} by {dollars(amount)}", "That much proved not to be owed")


def date_the_rest(plan: UnderchargePlan, today: date) -> None:
    """No bill will come to carry the parts, so each gets a due date of its own, a month after the last."""
    first_due_date = today + timedelta(days=terms_on(today).days_to_pay)
    # If the plan was running, the final bill has just carried this month's part.
    months_ahead = 1 if plan.months_billed else 0
    while plan.unbilled:
        amount, description = take_next_part(plan)
        _bring_back(plan, amount, description, today, due_date=add_months(first_due_date, months_ahead))
        months_ahead += 1
    plan.save()
    record(plan.account, None, f"Gave due dates to the rest of {str(plan).lower()}", "The account is closed")


def fold_undercharges_into_balance(account: ServiceAccount, today: date) -> None:
    """End the plans, because something else is taking their debt over."""
    for plan in running_plans(account):
        rest = plan.unbilled
        plan.unbilled = Decimal(0)
        plan.months_billed = plan.months
        plan.save()
        _bring_back(plan, rest, _("Earlier undercharge: the rest"), today, due_date=None)


def _bring_back(plan: UnderchargePlan, amount: Decimal, description: str, today: date, due_date: date | None) -> None:
    post_one(
        plan.account,
        today,
        kind=Kind.DEFERRAL,
        source=f"{plan.label}/part:{plan.months_billed}",
        plan=plan.label,
        description=description,
        amount=amount,
        due_date=due_date,
        purpose=Purpose.UNDERCHARGE,
    )
