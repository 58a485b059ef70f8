"""Rule 3: a mistake, put right, leaves no trace."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from lives.diary import Diary, Mistake, Slip
from lives.judge.case import Case, Finding
from lives.judge.rows import Rows
from lives.run import DAY

SIX_MONTHS = 181 * DAY
# Ten days, and a long weekend.
A_NOTICE_RUNS = 14 * DAY
# More than sales tax and a franchise fee come to anywhere.
MOST_TAX = Decimal("0.15")

# Each names a rule that may leave an account better off than its twin, and what it may be better off in.
CUT_OFFS = {"cut-offs", "off now", "reconnection fees", "deposits"}
PENALTIES = CUT_OFFS | {"late fees", "late marks", "broken agreements", "lapsed programs"}
FALLS_DUE_LATER = "an increase falls due later, and a late fee is never raised"
BACK_BILLING = "an undercharge is billed for six months at most"
ISSUED_LATER = "a bill that waited for its readings is due 21 days after its own issue"
DISPUTED = "a disputed amount brings no fee or cut-off"
WRONG_NOTICE = "a notice that was wrong starts no clock"
NOTICE_GAVE_TIME = "no late fee is charged before the date that a notice gave"
OFFER_TAKEN = "paying the down payment that a notice offers starts that agreement"
COMES_BACK = "a debt that comes back through our own mistake falls due with the next bill"
ALLOWANCES = {
    FALLS_DUE_LATER: PENALTIES,
    BACK_BILLING: PENALTIES | {"charges"},
    ISSUED_LATER: PENALTIES,
    DISPUTED: PENALTIES,
    WRONG_NOTICE: CUT_OFFS,
    NOTICE_GAVE_TIME: {"late fees", "late marks"},
    OFFER_TAKEN: PENALTIES,
    COMES_BACK: PENALTIES,
}


@dataclass(frozen=True)
class Standing:
    # In each of these, more is worse for the customer.
    measures: dict[str, Decimal | int]
    # The rest say whether the twins are still on the same course, and which allowances apply.
    notice_dates: tuple[date, ...]
    agreement_dates: tuple[date, ...]
    course: tuple[object, ...]
    issue_dates: tuple[date, ...]
    raised_dates: tuple[date, ...]
    was_prepaid: bool
    banked: Decimal
    fee_dates: tuple[date, ...]
    return_dates: tuple[date, ...]
    restored_dates: tuple[date, ...]


@dataclass(frozen=True)
class Comparison:
    day: date
    mistaken: Standing
    true: Standing


def standing(rows: Rows, diary: Diary, day: date) -> Standing:
    received = sum(each.amount for each in rows.payments if each.status == "posted")
    refunded = sum(each.amount for each in rows.refunds if each.status != "failed")
    reconnection_fees = rows.net("fee", plan="fee:reconnect")
    owed = sum((entry.amount for entry in rows.entries), Decimal(0))
    written_off = rows.net("adjustment", plan="write-off")
    apart = rows.net("late_fee", "deferral", "deposit", "interest") + reconnection_fees + written_off
    # A correction's change to net billing credit waits here for the next bill.
    banked = sum((each.amount for each in rows.net_billing_credits), Decimal(0))
    cut_offs = [each for each in rows.cut_offs if not each.was_in_error]
    served = [account.id for account in rows.accounts if account.serves(day)]
    programs_ended = [each.fee_end_date for each in rows.meter_requests]
    programs_ended += [each.end_date for each in rows.green_subscriptions]
    reversals = [each for each in rows.entries if each.kind == "reversal"]
    totals = {bill.id: bill.total for bill in rows.bills}
    raised = [bill for bill in rows.bills if bill.replaces_id and bill.total > totals[bill.replaces_id]]
    return Standing(
        measures={
            "charges": owed - apart + received - refunded - banked,
            "late fees": rows.net("late_fee"),
            "late marks": len(rows.marks),
            "cut-offs": sum(each.disconnected_date is not None for each in cut_offs),
            "off now": sum(outage.covers(day) for pk in served for outage in diary.outages[pk]),
            "reconnection fees": reconnection_fees,
            "deposits": sum(each.is_for_cause and not each.closed_date for each in rows.deposits),
            "broken agreements": sum(each.status == "broken" and not each.began_in_error for each in rows.agreements),
            "lapsed programs": sum(ended is not None for ended in programs_ended),
        },
        notice_dates=tuple(each.notice_date for each in rows.cut_offs),
        agreement_dates=tuple(each.start_date for each in rows.agreements),
        course=(
            *(f"notice {each.notice_date} for {each.amount}" for each in cut_offs if not each.closed_date),
            *(f"agreement {each.start_date} {each.status}" for each in rows.agreements),
            *(f"deposit {each.required_date} {each.amount}" for each in rows.deposits if not each.closed_date),
        ),
        issue_dates=tuple(bill.issue_date for bill in rows.bills if not bill.replaces_id),
        raised_dates=tuple(bill.issue_date for bill in raised),
        was_prepaid=any(plan.start_date for plan in rows.prepaid_plans),
        banked=banked,
        fee_dates=tuple(each.posted_date for each in rows.entries if each.kind == "late_fee" and each.amount > 0),
        return_dates=tuple(each.posted_date for each in reversals if rows.origin_of(each).kind == "payment"),
        restored_dates=tuple(each.posted_date for each in reversals if each.plan.startswith("agreement")),
    )


def compare(case: Case, comparisons: list[Comparison]) -> Iterator[Finding]:
    """Twins are compared until they first differ. After that they have different lives, rightly or not."""
    judged: list[Mistake] = []
    for comparison in comparisons:
        day = comparison.day
        mistakes = [each for each in case.diary.mistakes if each.fixed_date < day]
        for mistake in mistakes[len(judged) :]:
            case.count(f"twins after: {mistake.slip}")
        judged = mistakes
        after = f"after {', '.join(f'{each.slip} of {each.first_date}' for each in mistakes)}"
        rules = [rule for mistake in mistakes for rule in _allowances(mistake, comparison)]
        worse = []
        better = []
        for name, value in comparison.mistaken.measures.items():
            twins_value = comparison.true.measures[name]
            allowed_by = [rule for rule in rules if name in ALLOWANCES[rule]]
            if name == "charges" and abs(Decimal(value) - twins_value) <= _tax_still_to_be_saved(comparison):
                continue
            if value > twins_value and name in _spared_the_twin(comparison):
                case.counts["allowed: a rule spared the twin a late fee"] += 1
            elif value > twins_value:
                worse.append(f"{name} {value} against {twins_value}")
            elif value < twins_value and allowed_by:
                case.counts[f"allowed: {allowed_by[0]}"] += 1
            elif value < twins_value:
                better.append(f"{name} {value} against {twins_value}")
        if worse:
            yield case.finding("worse off than the twin", day, f"{'; '.join(worse)}, {after}")
        if better:
            yield case.finding("better off than the twin", day, f"{'; '.join(better)}, {after}")
        if comparison.mistaken.measures != comparison.true.measures:
            return
        if comparison.mistaken.course != comparison.true.course:
            return


def _spared_the_twin(comparison: Comparison) -> set[str]:
    """A twin that fell behind first, where the mistake gave the other more time, can be shielded by having done so."""
    mistaken = comparison.mistaken
    true = comparison.true
    # Its fee waits until a cut-off notice of its own has run.
    own_notices = set(true.notice_dates) - set(mistaken.notice_dates)
    if any(comparison.day <= day + A_NOTICE_RUNS for day in own_notices):
        return {"late fees", "late marks"}
    # A fee is charged once for each due date, so a small one is not raised when a payment comes back afterward.
    own_fees = set(true.fee_dates) - set(mistaken.fee_dates)
    if any(fee_date < return_date for fee_date in own_fees for return_date in true.return_dates):
        return {"late fees"}
    return set()


def _tax_still_to_be_saved(comparison: Comparison) -> Decimal:
    """Net billing credit also saves tax when it is spent, and one twin may not have spent it yet."""
    return abs(comparison.mistaken.banked - comparison.true.banked) * MOST_TAX


def _allowances(mistake: Mistake, comparison: Comparison) -> Iterator[str]:
    mistaken = comparison.mistaken
    was_estimated_low = mistake.fixed_date in mistaken.raised_dates or mistaken.was_prepaid
    if mistake.slip in (Slip.LOW_READINGS, Slip.WRONG_CREDIT):
        yield FALLS_DUE_LATER
    if mistake.slip == Slip.LATE_READINGS and was_estimated_low:
        yield FALLS_DUE_LATER
    if mistake.slip == Slip.LATE_READINGS and mistaken.issue_dates != comparison.true.issue_dates:
        yield ISSUED_LATER
    if mistake.slip == Slip.LOW_READINGS and mistake.fixed_date - mistake.first_date > SIX_MONTHS:
        yield BACK_BILLING
    if mistake.slip in (Slip.DISPUTED_READINGS, Slip.DISPUTED_CHARGE):
        yield DISPUTED
    wrong_notices = [day for day in mistaken.notice_dates if mistake.first_date <= day <= mistake.fixed_date]
    if wrong_notices:
        yield WRONG_NOTICE
    if any(comparison.day <= day + A_NOTICE_RUNS for day in wrong_notices):
        yield NOTICE_GAVE_TIME
    not_the_twins = set(mistaken.agreement_dates) - set(comparison.true.agreement_dates)
    if any(mistake.first_date <= day <= mistake.fixed_date for day in not_the_twins):
        yield OFFER_TAKEN
    was_billed_meanwhile = any(mistake.first_date <= day <= mistake.fixed_date for day in mistaken.issue_dates)
    if was_billed_meanwhile and mistake.fixed_date in mistaken.restored_dates:
        yield COMES_BACK
