"""The amount to pay on each bill."""

from collections.abc import Sequence
from decimal import Decimal

from accounts.figures import dollars
from billing.agreements.models import split
from billing.bills.drafting import Draft, Extra
from billing.ledger.balances import deferred
from billing.ledger.models import Kind
from billing.rating.lines import ZERO, cents
from programs.amp.models import AmpPlan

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
    names = [name for plan in plans for name in (plan.plan, plan.arrears_plan)]
    set_aside = deferred([plan.account_id for plan in plans], names)
    for plan in plans:
        draft = by_account[plan.account_id]
        if draft.replaces:
            _correct(plan, draft, set_aside[plan.plan])
        elif draft.is_final:
            _settle(plan, draft, set_aside)
        else:
            _average(plan, draft, set_aside)
    return plans


def _defer(plan: AmpPlan, draft: Draft, amount: Decimal, balance: Decimal, asked: str) -> None:
    """A positive amount is left unpaid for now."""
    if amount:
        what = "Average payment plan: put off for later" if amount > 0 else "Average payment plan: toward other months"
        draft.extras.append(Extra(Kind.DEFERRAL, "amp", what, -amount, plan.plan, reduces_this_bill=amount > 0))
    draft.details |= {"amp_plan": plan.plan, "amp_amount": asked, "amp_deferred": str(balance + amount)}
    draft.remarks.append(
        f"Average Monthly Payment: your amount to pay is {dollars(Decimal(asked))}, and your actual charges were "
        f"{dollars(draft.rated.total)}. Your deferred balance is {dollars(balance + amount)}. "
        f"{balance_in_words(balance + amount)}"
    )


def _average(plan: AmpPlan, draft: Draft, set_aside: dict[str, Decimal]) -> None:
    plan.bills_issued += 1
    totals = [*(bill.total for bill in draft.history), draft.rated.total]
    asked = amount_to_pay(totals, plan.bills_issued, set_aside[plan.plan], plan.estimate)
    _defer(plan, draft, draft.rated.total - asked, set_aside[plan.plan], str(asked))
    if is_anniversary(plan.bills_issued):
        draft.remarks.append(
            "This is your plan's anniversary, so the amount includes a twelfth of the deferred balance."
        )
    if set_aside[plan.arrears_plan] > 0 and plan.bills_issued <= plan.arrears_bills:
        part = split(plan.arrears, plan.arrears_bills)[plan.bills_issued - 1]
        what = f"Earlier debt, part {plan.bills_issued} of {plan.arrears_bills}"
        draft.extras.append(Extra(Kind.DEFERRAL, "amp-arrears", what, part, plan.arrears_plan))


def _correct(plan: AmpPlan, draft: Draft, balance: Decimal) -> None:
    """The amount that was asked stands, and the difference goes to the deferred balance."""
    old = draft.replaces
    if old and old.details.get("amp_plan") == plan.plan:
        _defer(plan, draft, draft.rated.total - old.total, balance, old.details["amp_amount"])


def _settle(plan: AmpPlan, draft: Draft, set_aside: dict[str, Decimal]) -> None:
    plan.status, plan.end_date = AmpPlan.Status.ENDED, draft.rated.period.end
    for name, what in ((plan.plan, "deferred balance"), (plan.arrears_plan, "rest of the earlier debt")):
        if set_aside[name]:
            draft.extras.append(Extra(Kind.DEFERRAL, name, f"Average payment plan: {what}", set_aside[name], name))
