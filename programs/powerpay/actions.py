from decimal import Decimal

from accounts.figures import dollars
from accounts.forms import MoneyField
from billing.deposits.interest import held
from billing.deposits.requiring import open_deposit
from billing.ledger.balances import balance_of
from programs.base import Action
from programs.powerpay import membership
from programs.powerpay.models import (
    ARREARS_PERCENT,
    LOWEST_THRESHOLD,
    STARTING_BALANCE,
    PowerPayPlan,
    active_plan,
    open_plan,
)

DAYS_TO_COMPLETE = 7


def threshold_field() -> MoneyField:
    return MoneyField(
        label="Warn me when my balance is down to, in dollars",
        min_value=LOWEST_THRESHOLD,
        max_value=1000,
        initial=LOWEST_THRESHOLD,
        required=False,
    )


class Join(Action):
    slug, title = "join", "Join"
    is_joining = needs_consent = moves_money = True
    threshold = threshold_field()

    def terms(self) -> list[str]:
        debt, deposit = membership.debt_to_carry(self.account), open_deposit(self.account)
        owed = f"The {dollars(debt)} that you owe, and this" if debt > 0 else "This"
        return [
            f"It starts once you have paid in ${STARTING_BALANCE}, which you have {DAYS_TO_COMPLETE} days to do. "
            "Prices are the same as now, and each day's cost comes off your balance.",
            *([f"Your deposit of {dollars(held(deposit))} goes toward your balance."] if deposit else []),
            f"{owed} period's use so far, is set aside. {ARREARS_PERCENT}% of each top-up goes to it until it is paid.",
            "If your balance reaches zero we tell you by email or text, not by mail, "
            "and may cut off your electricity on the next business day.",
            "There is no deposit, late fee or reconnection fee. You get a statement online each month, and no paper.",
            "Nobody who lives here depends on electric equipment to stay alive.",
        ]

    def perform(self) -> str:
        latest = self.account.payments.exclude(status="started").first()
        plan = PowerPayPlan.objects.create(
            account=self.account,
            requested_date=self.today,
            last_payment_before=latest.pk if latest else 0,
            threshold=self.cleaned_data["threshold"] or LOWEST_THRESHOLD,
        )
        needed = membership.still_needed(plan)
        return f"Now pay {dollars(needed)} to start." if needed else "You are on PowerPay."


class SetThreshold(Action):
    slug, title = "change", "Change the warning"
    threshold = threshold_field()

    def perform(self) -> str:
        threshold = self.cleaned_data["threshold"] or Decimal(LOWEST_THRESHOLD)
        self.account.powerpay_plans.filter(end_date=None).update(threshold=threshold, was_told_low=False)
        return f"We will warn you at {dollars(threshold)}."


class Leave(Action):
    slug, title = "leave", "Leave PowerPay"
    needs_consent = moves_money = True

    def terms(self) -> list[str]:
        if not (plan := active_plan(self.account)):
            return ["Your request is withdrawn, and your bills go on as before."]
        owed = balance_of(self.account) + membership.arrears(plan)
        return [
            f"{dollars(owed)} goes on your next bill." if owed > 0 else f"{dollars(-owed)} stays as a credit.",
            "You go back to a monthly bill. The days that you have already been charged for come off it.",
            "Late fees and deposits can apply again.",
        ]

    def perform(self) -> str:
        terms = self.terms()
        if open_plan(self.account):
            self.program.end(self.account, "", self.today)
        return f"You have left PowerPay. {terms[0]}"
