from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from accounts import bulk
from accounts.customers.models import Customer, ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.periods import add_months
from accounts.quantities import in_whole_dollars
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing.bills.drafting import Draft
from billing.bills.models import Bill
from billing.bills.past import past_bills
from billing.charts import Chart, month_labels, trace
from billing.cutoffs.cases import open_case
from billing.hooks import Alert, AlertKind
from billing.ledger.posting import has_had_final_bill
from billing.usage.typical import average_bill
from programs.amp import averaging, membership
from programs.amp.arrears import give_back_what_was_not_owed, take_in_what_came_back
from programs.amp.details import AmpDetailsSerializer
from programs.amp.models import AmpPlan
from programs.base import Action, Program, register
from programs.standing import Fact, State, Status

ARREARS_BILLS = 6


def settlement_in_words(amount: Decimal) -> str:
    if amount > 0:
        told = _("%(settlement_due)s falls due with your next bill, on top of that month's actual charges.")
        return say(told, settlement_due=amount)
    if amount < 0:
        return say(_("%(settlement_credit)s is credited to your account."), settlement_credit=-amount)
    return _("There is nothing to settle.")


class Join(Action):
    slug, title = "join", "Join"
    is_joining = needs_consent = True
    arrears_bills = forms.IntegerField(
        label="Spread what is past due over this many bills",
        min_value=1,
        max_value=12,
        initial=ARREARS_BILLS,
        required=False,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.arrears = membership.arrears_to_bring(self.account, self.today)
        may_approve = self.by_staff and self.by.has_perm("programs.change_ampplan")
        self.needs_approval = self.account.customer.kind == Customer.Kind.BUSINESS and not may_approve
        if not self.arrears:
            del self.fields["arrears_bills"]

    def terms(self) -> list[str]:
        average = _(
            "From your next bill you pay the average of your last %(bills_averaged)s, now about %(monthly_amount)s. "
            "It moves a little each month."
        )
        monthly_amount = in_whole_dollars(average_bill(self.account, self.today))
        terms = [
            say(average, bills_averaged=averaging.BILLS_IN_A_YEAR, monthly_amount=monthly_amount),
            "This is not a discount. The difference from your actual charges builds up as a deferred balance, "
            "which every bill shows.",
            "If you leave the plan or move out, the whole deferred balance falls due, or is credited, at once.",
        ]
        if self.arrears:
            spread = _("The %(arrears)s that is past due is spread over your next bills, on top.")
            terms.append(say(spread, arrears=self.arrears))
        if self.needs_approval:
            terms.append(_("For a business, the plan starts once we have approved it."))
        return terms

    def perform(self) -> str:
        plan = AmpPlan.objects.create(
            account=self.account,
            status=AmpPlan.Status.REQUESTED,
            estimate=average_bill(self.account, self.today),
            arrears_bills=self.cleaned_data.get("arrears_bills") or ARREARS_BILLS,
            start_date=self.today,
        )
        if self.needs_approval:
            return "We have your request, and will tell you once it is decided."
        self.program.tell(self.account, "You are on the Average Monthly Payment plan", self.terms(), self.today)
        membership.activate(plan, self.today)
        return "You are on the plan from your next bill."


class Leave(Action):
    slug, title = "leave", "Leave the plan"
    needs_consent = moves_money = True

    def terms(self) -> list[str]:
        plan = membership.open_plan(self.account)
        owed = sum(membership.still_owed(plan), Decimal(0)) if plan else Decimal(0)
        return [settlement_in_words(owed), "From your next bill you pay your actual charges."]

    def perform(self) -> str:
        terms = self.terms()
        self.program.end(self.account, "", self.today)
        return together([_("You have left the plan."), terms[0]])


@register
class AverageMonthlyPayment(Program):
    slug, name, position = "amp", "Average Monthly Payment", 10
    summary = "Pay about the same each month, instead of much more in summer."
    actions = [Join, Leave]
    only_with = (AmpPlan,)
    details_serializer = AmpDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return membership.open_plan(account) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        if by_staff or not membership.arrears_to_bring(account, today):
            return
        if (case := open_case(account)) and case.disconnected_date:
            yield Refusal(
                "cut_off", "To get your service back, pay what is past due or make a payment agreement first."
            )
        if last := account.amp_plans.filter(arrears__gt=0, start_date__gt=add_months(today, -12)).first():
            why = _(
                "You brought a debt into the plan within the year. Pay what is past due first, or wait until "
                "%(rejoin_date)s."
            )
            yield Refusal("arrears_again", say(why, rejoin_date=add_months(last.start_date, 12)))

    def effect(self, account: ServiceAccount, today: date) -> str:
        totals = list(account.bills.standing().values_list("total", flat=True)[:12])
        monthly_amount = in_whole_dollars(average_bill(account, today))
        if len(totals) < 2:
            told = _("You would pay about %(monthly_amount)s a month, by our estimate.")
            return say(told, monthly_amount=monthly_amount)
        told = _(
            "You would pay about %(monthly_amount)s a month. Your last %(bills)s bills ran from %(lowest_bill)s to "
            "%(highest_bill)s."
        )
        return say(
            told,
            monthly_amount=monthly_amount,
            bills=len(totals),
            lowest_bill=in_whole_dollars(min(totals)),
            highest_bill=in_whole_dollars(max(totals)),
        )

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (plan := membership.open_plan(account)):
            return None
        if plan.status == AmpPlan.Status.REQUESTED:
            return Status(plan.get_status_display(), state=State.WAITING_FOR_APPROVAL)
        balance, arrears = membership.still_owed(plan)
        bills = list(account.bills.standing().filter(details__amp_plan=plan.plan)[:25])[::-1]
        amount = _asked(bills[-1]) if bills else plan.estimate
        bills_to_anniversary = 12 - (plan.bills_issued - 1) % 12 if bills else 13
        facts = [
            Fact("amount", "Latest amount to pay" if bills else "Likely amount", amount),
            Fact("deferred_balance", "Deferred balance", balance),
            *([Fact("arrears", "Earlier debt still to be billed", arrears)] if arrears else []),
            Fact("bills_to_anniversary", "Bills until the anniversary", bills_to_anniversary),
        ]
        details = {
            "amount": amount,
            "is_estimate": not bills,
            "deferred_balance": balance,
            "arrears": arrears,
            "settlement": balance + arrears,
            "bills_to_anniversary": bills_to_anniversary,
            "bills": [{"billing_month": bill.month, "actual": bill.total, "asked": _asked(bill)} for bill in bills],
        }
        notes = [averaging.balance_in_words(balance), "On each anniversary, a twelfth of it joins that month's amount."]
        return Status(plan.get_status_display(), facts, notes, chart=_chart(bills) if bills else None, details=details)

    def end(self, account: ServiceAccount, why: str, today: date) -> None:
        if plan := membership.open_plan(account):
            settled = membership.settle(plan, today)
            outcome: str
            if settled > 0 and has_had_final_bill(account):
                outcome = say(_("The %(settlement_due)s that it had put off is now owed."), settlement_due=settled)
            else:
                outcome = settlement_in_words(settled)
            self.tell(account, "Your Average Monthly Payment plan has ended", [why, outcome], today)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        plans = averaging.average_bills(drafts)
        bulk.update(plans, "bills_issued", "status", "end_date", "estimate", "estimate_date", "awaits_estimate")
        by_account = {draft.account.pk: draft for draft in drafts if not draft.replaces}
        for plan in plans:
            draft = by_account.get(plan.account_id)
            if draft and not plan.end_date and averaging.is_anniversary(plan.bills_issued + 1):
                balance = Decimal(draft.details["amp_deferred"])
                told = [
                    averaging.balance_in_words(balance),
                    say(_("A twelfth of it, %(twelfth)s, joins your next amount."), twelfth=round(balance / 12, 2)),
                ]
                self.tell(draft.account, "Your average payment plan's anniversary is next month", told, today)

    def needs_corrected_bill(self, draft: Draft, change: Decimal) -> bool:
        """An increase belongs in the deferred balance, where a correction puts it, and not on top of the amount."""
        return change > 0 and membership.open_plan(draft.account) is not None

    def next_bill_extras(self, account: ServiceAccount, charges: Decimal) -> Iterable[tuple[str, Decimal]]:
        plan = membership.open_plan(account)
        if plan is None or plan.status != AmpPlan.Status.ACTIVE:
            return
        deferred, arrears = membership.still_owed(plan)
        number = plan.bills_issued + 1
        totals = [*(bill.total for bill in past_bills([account])[account.pk]), charges]
        yield _("Average Monthly Payment"), averaging.amount_to_pay(totals, number, deferred, plan.estimate) - charges
        if part := averaging.arrears_part(plan, number, arrears):
            yield _("Earlier debt"), part

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        if account.move_out_date and has_had_final_bill(account):
            self.end(account, "Your account has closed.", today)
        elif plan := account.amp_plans.filter(status=AmpPlan.Status.ACTIVE).first():
            take_in_what_came_back(plan, today)
            give_back_what_was_not_owed(plan, today)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        plan = membership.open_plan(account)
        if plan and (balance := membership.still_owed(plan)[0]):
            yield Alert(
                "warning" if balance > 0 and account.move_out_date else "info",
                say(_("Average Monthly Payment: %(balance)s"), balance=averaging.balance_in_words(balance)),
                self.url(account),
                "See your plan",
                kind=AlertKind.AMP,
            )

    def moving(self, old: ServiceAccount, new: ServiceAccount | None, today: date) -> Iterable[str]:
        if old.amp_plans.filter(status=AmpPlan.Status.ACTIVE).exists():
            yield _("Average Monthly Payment starts afresh at the new address.")

    def moved(self, old: ServiceAccount, new: ServiceAccount, by: User, today: date) -> Iterable[str]:
        if (plan := membership.open_plan(old)) and plan.status == AmpPlan.Status.ACTIVE:
            fresh = new.amp_plans.create(
                status=plan.status,
                estimate=average_bill(old, today),
                awaits_estimate=True,
                arrears_bills=ARREARS_BILLS,
                start_date=today,
            )
            membership.activate(fresh, today)
            yield "Average Monthly Payment starts afresh at the new address."

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        if (plan := membership.open_plan(account)) and (owed := sum(membership.still_owed(plan), Decimal(0))):
            if owed > 0:
                told = _(
                    "Your Average Monthly Payment plan ends, and its balance, now %(settlement_due)s, is added to the "
                    "final bill."
                )
                yield say(told, settlement_due=owed)
            else:
                told = _(
                    "Your Average Monthly Payment plan ends, and its balance, now %(settlement_credit)s, comes off "
                    "the final bill."
                )
                yield say(told, settlement_credit=-owed)


def _asked(bill: Bill) -> Decimal:
    return Decimal(bill.details["amp_amount"])


def _chart(bills: list[Bill]) -> Chart:
    months = month_labels([bill.month for bill in bills])
    actual = [bill.total for bill in bills]
    asked = [_asked(bill) for bill in bills]
    return Chart(
        id="amp-chart",
        title="Your actual charges, and what you were asked to pay",
        traces=[trace("bar", "usage", "Actual", months, actual), trace("scatter", "peak", "Asked", months, asked)],
        columns=["Month", "Actual", "Asked"],
        rows=[[month, *map(dollars, pair)] for month, *pair in zip(months, actual, asked, strict=True)],
        unit="$",
    )
