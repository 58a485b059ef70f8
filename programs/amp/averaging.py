"""The amount to pay on each bill."""

from collections.abc import Sequence
from decimal import Decimal

from accounts.figures import dollars
from billing.agreements.models import split
from billing.bills.back_billing import change_in_charges
from billing.bills.drafting import Draft, Extra
from billing.ledger.balances import set_aside_for
from billing.ledger.models import Kind
from billing.rating.lines import ZERO, cents
from programs.amp.models import AmpPlan, Purpose

BILLS_IN_A_YEAR = 12
BILLS_FOR_A_MEAN = 6


def is_anniversary(number: int) -> bool:
    return number > 1 and number % BILLS_IN_A_YEAR == 1


def amount_to_pay(totals: Sequence[Decimal], number: int, deferred_balance: Decimal, estimate: Decimal) -> Decimal:
    """`totals` end with this bill's, which is the `number`th on the plan."""
    recent = totals[-BILLS_IN_A_YEAR:]
    if len(recent) < BILLS_FOR_A_MEAN:
        return estimate
    joining = deferred_balance if is_anniversary(number) else ZERO
    return max(cents((sum(recent, ZERO) + joining) / len(recent)), ZERO)


def balance_in_words(amount: Decimal) -> str:
    if amount < 0:
        return f"You have paid {dollars(-amount)} more than you have used. If you leave or move, it is credited to you."
    return f"You have used {dollars(amount)} more than you have been asked to pay. If you leave or move, it falls due."


def average_bills(drafts: Sequence[Draft]) -> list[AmpPlan]:
    """Gives the plans that took part, changed but not saved."""
    by_account = {draft.account.pk: draft for draft in drafts}
    plans = list(AmpPlan.objects.filter(account__in=by_account, status=AmpPlan.Status.ACTIVE))
    account_ids = [plan.account_id for plan in plans]
    deferred = set_aside_for(account_ids, Purpose.DEFERRED)
    arrears = set_aside_for(account_ids, Purpose.ARREARS)
    for plan in plans:
        pk = plan.account_id
        draft = by_account[pk]
        if draft.replaces:
            _correct(plan, draft, deferred[pk])
        elif draft.is_final:
            _settle(plan, draft, deferred[pk], arrears[pk])
        else:
            _average(plan, draft, deferred[pk], arrears[pk])
    return plans


def arrears_part(plan: AmpPlan, number: int, arrears_left: Decimal) -> Decimal:
    """The part of the earlier debt that goes on the plan's bill of this number."""
    if arrears_left <= 0 or number > plan.arrears_bills:
        return ZERO
    return split(plan.arrears, plan.arrears_bills)[number - 1]


def _defer(plan: AmpPlan, draft: Draft, amount: Decimal, balance: Decimal, asked: Decimal) -> None:
    """A positive amount is left unpaid for now."""
    if amount:
        what = "Average payment plan: put off for later" if amount > 0 else "Average payment plan: toward other months"
        extra = Extra(
            Kind.DEFERRAL, "amp", what, -amount, plan=plan.plan, reduces_this_bill=amount > 0, purpose=Purpose.DEFERRED
        )
        draft.extras.append(extra)
    draft.details |= {"amp_plan": plan.plan, "amp_amount": str(asked), "amp_deferred": str(balance + amount)}
    draft.remarks.append(
        f"Average Monthly Payment: your amount for this month is {dollars(asked)}, and your actual charges were "
        f"{dollars(draft.rated.total)}. Your deferred balance is {dollars(balance + amount)}. "
        f"{balance_in_words(balance + amount)}"
    )


def _average(plan: AmpPlan, draft: Draft, deferred: Decimal, arrears: Decimal) -> None:
    plan.bills_issued += 1
    totals = [*(bill.total for bill in draft.history), draft.rated.total]
    asked = amount_to_pay(totals, plan.bills_issued, deferred, plan.estimate)
    _defer(plan, draft, draft.rated.total - asked, deferred, asked)
    if is_anniversary(plan.bills_issued):
        draft.remarks.append(
            "This is your plan's anniversary, so the amount includes a twelfth of the deferred balance."
        )
    if part := arrears_part(plan, plan.bills_issued, arrears):
        what = f"Earlier debt, part {plan.bills_issued} of {plan.arrears_bills}"
        draft.extras.append(
            Extra(Kind.DEFERRAL, "amp-arrears", what, part, plan=plan.arrears_plan, purpose=Purpose.ARREARS)
        )


def _correct(plan: AmpPlan, draft: Draft, deferred: Decimal) -> None:
    """The difference goes to the deferred balance. The amount asked can fall with the average, but not rise."""
    old = draft.replaces
    if not old or old.details.get("amp_plan") != plan.plan:
        return
    change = change_in_charges(draft)
    asked_before = Decimal(old.details["amp_amount"])
    bills_averaged = min(len(draft.history) + 1, BILLS_IN_A_YEAR)
    asked = asked_before
    if change < 0 and bills_averaged >= BILLS_FOR_A_MEAN:
        asked = max(asked_before + cents(change / bills_averaged), ZERO)
    _defer(plan, draft, change + asked_before - asked, deferred, asked)


def _settle(plan: AmpPlan, draft: Draft, deferred: Decimal, arrears: Decimal) -> None:
    plan.status = AmpPlan.Status.ENDED
    plan.end_date = draft.rated.period.end
    parts = [
        (plan.plan, Purpose.DEFERRED, "deferred balance", deferred),
        (plan.arrears_plan, Purpose.ARREARS, "rest of the earlier debt", arrears),
    ]
    for name, purpose, what, amount in parts:
        if amount:
            description = f"Average payment plan: {what}"
            draft.extras.append(Extra(Kind.DEFERRAL, name, description, amount, plan=name, purpose=purpose))
