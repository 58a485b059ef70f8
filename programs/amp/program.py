from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from accounts import bulk
from accounts.customers.models import Customer, ServiceAccount
from accounts.figures import count, dollars, whole_dollars
from accounts.logins.models import User
from accounts.periods import add_months, spell
from accounts.refusals import Refusal
from billing.bills.drafting import Draft
from billing.bills.past import past_bills
from billing.charts import Chart, month_labels, trace
from billing.cutoffs.cases import open_case
from billing.hooks import Alert
from billing.ledger.posting import has_had_final_bill
from billing.usage.typical import average_bill
from programs.amp import averaging, membership
from programs.amp.arrears import give_back_what_was_not_owed, take_in_what_came_back
from programs.amp.models import AmpPlan
from programs.base import Action, Program, register
from programs.standing import Fact, Status

ARREARS_BILLS = 6


def settlement_in_words(amount: Decimal) -> str:
    if amount > 0:
        return f"{dollars(amount)} falls due with your next bill, on top of that month's actual charges."
    return f"{dollars(-amount)} is credited to your account." if amount else "There is nothing to settle."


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
        terms = [
            "From your next bill you pay the average of your last 12, "
            f"now about {whole_dollars(average_bill(self.account, self.today))}. "
            "It moves a little each month.",
            "This is not a discount. The difference from your actual charges builds up as a deferred balance, "
            "which every bill shows.",
            "If you leave the plan or move out, the whole deferred balance falls due, or is credited, at once.",
            self.arrears and f"The {dollars(self.arrears)} that is past due is spread over your next bills, on top.",
            self.needs_approval and "For a business, the plan starts once we have approved it.",
        ]
        return [term for term in terms if isinstance(term, str)]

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
        return f"You have left the plan. {terms[0]}"


@register
class AverageMonthlyPayment(Program):
    slug, name, position = "amp", "Average Monthly Payment", 10
    summary = "Pay about the same each month, instead of much more in summer."
    actions = [Join, Leave]
    only_with = (AmpPlan,)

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
            again = spell(add_months(last.start_date, 12))
            yield Refusal(
                "arrears_again",
                f"You brought a debt into the plan within the year. Pay what is past due first, or wait until {again}.",
            )

    def effect(self, account: ServiceAccount, today: date) -> str:
        totals = list(account.bills.standing().values_list("total", flat=True)[:12])
        steady = f"You would pay about {whole_dollars(average_bill(account, today))} a month"
        if len(totals) < 2:
            return f"{steady}, by our estimate."
        return (
            f"{steady}. Your last {count(len(totals), 'bill')} ran from {whole_dollars(min(totals))} to "
            f"{whole_dollars(max(totals))}."
        )

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (plan := membership.open_plan(account)):
            return None
        if plan.status == AmpPlan.Status.REQUESTED:
            return Status(plan.get_status_display())
        balance, arrears = membership.still_owed(plan)
        bills = list(account.bills.standing().filter(details__amp_plan=plan.plan)[:25])[::-1]
        asked = [Decimal(bill.details["amp_amount"]) for bill in bills]
        facts = [
            Fact("amount", "Latest amount to pay" if bills else "Likely amount", asked[-1] if bills else plan.estimate),
            Fact("deferred_balance", "Deferred balance", balance),
            *([Fact("arrears", "Earlier debt still to be billed", arrears)] if arrears else []),
            Fact(
                "bills_to_anniversary",
                "Bills until the anniversary",
                12 - (plan.bills_issued - 1) % 12 if bills else 13,
            ),
        ]
        months, actual = month_labels([bill.month for bill in bills]), [bill.total for bill in bills]
        chart = Chart(
            id="amp-chart",
            title="Your actual charges, and what you were asked to pay",
            traces=[trace("bar", "usage", "Actual", months, actual), trace("scatter", "peak", "Asked", months, asked)],
            columns=["Month", "Actual", "Asked"],
            rows=[[month, *map(dollars, pair)] for month, *pair in zip(months, actual, asked, strict=True)],
            unit="$",
        )
        notes = [averaging.balance_in_words(balance), "On each anniversary, a twelfth of it joins that month's amount."]
        return Status(plan.get_status_display(), facts, notes, chart=chart if bills else None)

    def end(self, account: ServiceAccount, why: str, today: date) -> None:
        if plan := membership.open_plan(account):
            settled = membership.settle(plan, today)
            if settled > 0 and has_had_final_bill(account):
                outcome = _("The %(amount)s that it had put off is now owed.") % {"amount": dollars(settled)}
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
                    f"A twelfth of it, {dollars(balance / 12)}, joins your next amount.",
                ]
                self.tell(draft.account, "Your average payment plan's anniversary is next month", told, today)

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
            text = f"Average Monthly Payment: {averaging.balance_in_words(balance)}"
            yield Alert(
                "warning" if balance > 0 and account.move_out_date else "info", text, self.url(account), "See your plan"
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
            way = "is added to" if owed > 0 else "comes off"
            yield (
                f"Your Average Monthly Payment plan ends, and its balance, now {dollars(abs(owed))}, "
                f"{way} the final bill."
            )
