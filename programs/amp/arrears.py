"""The past-due debt that a plan spreads over its first bills."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
from billing.ledger.balances import set_aside_for, sum_of
from billing.ledger.setting_aside import give_back, truly_set_aside
from programs.amp.models import AmpPlan, Purpose


def give_back_what_was_not_owed(plan: AmpPlan, today: date) -> None:
    """A charge that the plan took over may since have been corrected, canceled or found to be paid."""
    account = plan.account
    taken_over = account.ledger.filter(purpose=Purpose.ARREARS, amount__lt=0, entry_date__gte=plan.start_date)
    not_owed = plan.arrears - sum_of(truly_set_aside(taken_over))
    amount = Decimal(min(not_owed, set_aside_for([account.pk], Purpose.ARREARS)[account.pk]))
    if amount > 0 and taken_over.exists():
        give_back(taken_over, amount, _("Taken off the earlier debt on your average payment plan"), today)
        plan.arrears -= amount
        plan.save()
        record(account, None, f"Took {dollars(amount)} off the debt of {plan}", "That much proved not to be owed")
