from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.customers.rights import Power
from accounts.forms import MoneyField
from accounts.quantities import in_percent, in_whole_dollars
from accounts.sentences import say, together
from billing.deposits.security import open_security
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
    # It ends any payment agreement, and the right to a notice by mail before a shutoff.
    power = Power.HOLD
    threshold = threshold_field()

    def terms(self) -> list[str]:
        debt = membership.debt_to_carry(self.account)
        deposit = open_security(self.account)
        start = _(
            "It starts once you have paid in %(starting_balance)s, which you have %(days_to_pay)s days to do. "
            "Prices are the same as now, and each day's cost comes off your balance."
        )
        terms: list[str] = [
            say(start, starting_balance=in_whole_dollars(STARTING_BALANCE), days_to_pay=DAYS_TO_COMPLETE)
        ]
        if deposit:
            terms.append(say(_("Your deposit of %(deposit)s goes toward your balance."), deposit=deposit.held))
        if debt > 0:
            set_aside = say(
                _("The %(arrears)s that you owe, and this period's use so far, is set aside."), arrears=debt
            )
        else:
            set_aside = say(_("This period's use so far is set aside."))
        share = _("%(arrears_percent)s of each top-up goes to it until it is paid.")
        return [
            *terms,
            together([set_aside, say(share, arrears_percent=in_percent(ARREARS_PERCENT))]),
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
        return say(_("Now pay %(still_needed)s to start."), still_needed=needed) if needed else "You are on PowerPay."


class SetThreshold(Action):
    slug, title = "change", "Change the warning"
    threshold = threshold_field()

    def perform(self) -> str:
        threshold = self.cleaned_data["threshold"] or Decimal(LOWEST_THRESHOLD)
        self.account.powerpay_plans.filter(end_date=None).update(threshold=threshold, was_told_low=False)
        return say(_("We will warn you at %(threshold)s."), threshold=threshold)


class Leave(Action):
    slug, title = "leave", "Leave PowerPay"
    needs_consent = moves_money = True

    def terms(self) -> list[str]:
        if not (plan := active_plan(self.account)):
            return ["Your request is withdrawn, and your bills go on as before."]
        owed = balance_of(self.account) + membership.arrears(plan)
        if owed > 0:
            settlement = say(_("%(settlement_due)s goes on your next bill."), settlement_due=owed)
        else:
            settlement = say(_("%(settlement_credit)s stays as a credit."), settlement_credit=-owed)
        return [
            settlement,
            "You go back to a monthly bill. The days that you have already been charged for come off it.",
            "Late fees and deposits can apply again.",
        ]

    def perform(self) -> str:
        terms = self.terms()
        if open_plan(self.account):
            self.program.end(self.account, "", self.today)
        return together([_("You have left PowerPay."), terms[0]])
