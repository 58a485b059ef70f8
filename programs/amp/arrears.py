"""The past-due debt that a plan spreads over its first bills."""

from datetime import date
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
from billing.ledger.balances import set_aside_for, sum_of
from billing.ledger.coming_back import debt_that_came_back
from billing.ledger.models import LedgerEntry
from billing.ledger.setting_aside import give_back, set_charges_aside, total_of, truly_set_aside
from programs.amp.models import AmpPlan, Purpose


def give_back_what_was_not_owed(plan: AmpPlan, today: date) -> None:
    """A charge that the plan took over may since have been corrected, canceled or found to be paid."""
    if not plan.arrears:
        return
    account = plan.account
    taken_over = _own_entries(plan).filter(amount__lt=0)
    not_owed = plan.arrears - sum_of(truly_set_aside(taken_over))
    amount = Decimal(min(not_owed, set_aside_for([account.pk], Purpose.ARREARS)[account.pk]))
    if amount > 0 and taken_over.exists():
        give_back(taken_over, amount, _("Taken off the earlier debt on your average payment plan"), today)
        plan.arrears -= amount
        plan.save()
        record(account, None, f"Took {dollars(amount)} off the debt of {plan}", "That much proved not to be owed")


def take_in_what_came_back(plan: AmpPlan, today: date) -> None:
    """What took debt off the plan can itself prove wrong. The debt is then spread over the bills that are left."""
    own = _own_entries(plan)
    last_taken_over = own.filter(amount__lt=0).order_by("pk").last()
    if last_taken_over is None or plan.bills_issued >= plan.arrears_bills:
        return
    cuts = own.filter(amount__gt=0, against__isnull=False, pk__gt=last_taken_over.pk)
    came_back = debt_that_came_back(plan.account, list(cuts), today)
    if came_back:
        why = _("spread over your next bills")
        set_charges_aside(came_back, plan.arrears_plan, why, today, serial=own.count(), purpose=Purpose.ARREARS)
        plan.arrears += total_of(came_back)
        plan.save()
        record(plan.account, None, f"Put {dollars(total_of(came_back))} back on {plan}", "It was owed after all")


def _own_entries(plan: AmpPlan) -> QuerySet[LedgerEntry]:
    return plan.account.ledger.filter(purpose=Purpose.ARREARS, entry_date__gte=plan.start_date)
