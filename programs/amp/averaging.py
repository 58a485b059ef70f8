"""The amount to pay on each bill."""

from collections.abc import Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing.agreements.models import split
from billing.bills.back_billing import change_in_charges
from billing.bills.drafting import Draft, Extra
from billing.ledger.balances import set_aside_for
from billing.ledger.models import Kind
from billing.rating.lines import ZERO, cents
from billing.usage.typical import average_bill, estimated_bill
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
        told = _(
            "You have paid %(deferred_credit)s more than you have used. If you leave or move, it is credited to you."
        )
        return say(told, deferred_credit=-amount)
    told = _(
        "You have used %(deferred_balance)s more than you have been asked to pay. If you leave or move, it falls due."
    )
    return say(told, deferred_balance=amount)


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
            _estimate_for_the_new_home(plan, draft)
            _average(plan, draft, deferred[pk], arrears[pk])
    return plans


def arrears_part(plan: AmpPlan, number: int, arrears_left: Decimal) -> Decimal:
    """The part of the earlier debt that goes on the plan's bill of this number."""
    if arrears_left <= 0 or number > plan.arrears_bills:
        return ZERO
    if number == plan.arrears_bills:
        return arrears_left
    return min(split(plan.arrears, plan.arrears_bills)[number - 1], arrears_left)


def _put_off(plan: AmpPlan, draft: Draft, amount: Decimal) -> None:
    """A positive amount is left unpaid for now."""
    if amount:
        what = "Average payment plan: put off for later" if amount > 0 else "Average payment plan: toward other months"
        extra = Extra(
            Kind.DEFERRAL, "amp", what, -amount, plan=plan.plan, reduces_this_bill=amount > 0, purpose=Purpose.DEFERRED
        )
        draft.extras.append(extra)


def _defer(plan: AmpPlan, draft: Draft, amount: Decimal, balance: Decimal, asked: Decimal) -> None:
    _put_off(plan, draft, amount)
    draft.details |= {"amp_plan": plan.plan, "amp_amount": str(asked), "amp_deferred": str(balance + amount)}
    told = _(
        "Average Monthly Payment: your amount for this month is %(amp_amount)s, and your actual charges were "
        "%(actual_charges)s. Your deferred balance is %(deferred_balance)s."
    )
    remark = say(told, amp_amount=asked, actual_charges=draft.rated.total, deferred_balance=balance + amount)
    draft.remarks.append(together([remark, balance_in_words(balance + amount)]))


def _estimate_for_the_new_home(plan: AmpPlan, draft: Draft) -> None:
    """Part of a first month is too little to go by, so the old home's amount may serve for one bill."""
    is_whole = draft.account.terms_date(draft.rated.period).day == draft.account.read_day
    if plan.awaits_estimate and (draft.history or is_whole):
        plan.estimate_date = draft.rated.period.end
        plan.estimate = average_bill(draft.account, draft.rated.period.end)
        plan.awaits_estimate = False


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
    """The difference goes to the deferred balance. The amounts asked can fall with the average, but not rise."""
    old = draft.replaces
    assert old
    change = change_in_charges(draft)
    off_the_estimate = _lower_estimate(plan, draft) if change < 0 else ZERO

    def fall_in_amount(bills_averaged: int) -> Decimal:
        if bills_averaged < BILLS_FOR_A_MEAN:
            return off_the_estimate
        return cents(max(-change, ZERO) / min(bills_averaged, BILLS_IN_A_YEAR))

    # A bill that was too high raised the mean of each of the next eleven.
    later = draft.account.bills.standing().filter(start_date__gte=draft.rated.period.end).order_by("start_date")
    off_later_bills = ZERO
    for place, details in enumerate(later.values_list("details", flat=True)[: BILLS_IN_A_YEAR - 1], start=2):
        if details.get("amp_plan") == plan.plan:
            off_later_bills += fall_in_amount(len(draft.history) + place)

    if old.details.get("amp_plan") == plan.plan:
        asked_before = Decimal(old.details["amp_amount"])
        asked = max(asked_before - fall_in_amount(len(draft.history) + 1), ZERO)
        _defer(plan, draft, change + asked_before - asked + off_later_bills, deferred, asked)
    elif plan.arrears:
        return  # The decrease comes off the earlier debt, which would swallow this too.
    else:
        _put_off(plan, draft, off_later_bills)
    if off_later_bills:
        remark = _("The bills since were averaged with this one, so we ask for %(amount)s less on those too.")
        draft.remarks.append(say(remark, amount=off_later_bills))


def _lower_estimate(plan: AmpPlan, draft: Draft) -> Decimal:
    """Make it again, as of its own day, if it rested on the period that is being corrected. Gives the fall."""
    made_date = plan.estimate_date or plan.start_date
    if plan.awaits_estimate or draft.rated.period.end > made_date or len(draft.history) >= BILLS_FOR_A_MEAN:
        return ZERO
    try:
        fall = max(plan.estimate - estimated_bill(draft.account, made_date), ZERO)
    except Refusal:
        return ZERO
    plan.estimate -= fall
    return Decimal(fall)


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
