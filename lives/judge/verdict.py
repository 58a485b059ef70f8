"""Every check, on one life."""

from collections import Counter
from collections.abc import Iterator

from lives.conditions import Conditions
from lives.diary import Diary
from lives.judge import closing, cutoffs, obedience, twins
from lives.judge.case import Case, Finding
from lives.judge.rows import Rows


def one_amount(case: Case) -> Iterator[Finding]:
    """Rule 1. A credit is nothing to pay, however a channel puts it."""
    for sample in case.diary.samples:
        for channel in sample.amounts:
            case.count(f"the amount in: {channel}")
        amounts = {amount if amount is None else max(amount, 0) for amount in sample.amounts.values()}
        if len(amounts) > 1:
            shown = ", ".join(f"{channel} {amount}" for channel, amount in sample.amounts.items())
            yield case.finding("the channels disagree", sample.day, f"'{sample.about}': {shown}")


def failures(case: Case) -> Iterator[Finding]:
    for day, error in case.diary.crashes:
        yield case.finding("an operation crashed", day, error)
    for failed in case.rows.failed_chores:
        yield case.finding("a daily chore keeps failing", failed.opened_date, f"{failed.chore}: {failed.problem}")


def stop_is_honored(case: Case) -> Iterator[Finding]:
    diary = case.diary
    if diary.stop_date:
        case.count("a STOP")
        for day in [each for each in diary.text_dates if each > diary.stop_date][:1]:
            yield case.finding("a text was sent after STOP", day, f"they replied on {diary.stop_date}")


CHECKS = (
    obedience.obedient_customers,
    obedience.marks,
    obedience.notices_obeyed,
    obedience.reconnections,
    obedience.down_payments,
    cutoffs.lawfulness,
    cutoffs.non_payers,
    cutoffs.next_occupants,
    cutoffs.estimates,
    closing.closed_accounts,
    one_amount,
    stop_is_honored,
    failures,
)


def judge(
    diaries: list[Diary], comparisons: list[twins.Comparison], conditions: Conditions, counts: Counter[str]
) -> list[Finding]:
    """The first diary is of the household with the mistakes, and any second one is of its twin."""
    cases = [Case(diary, Rows(diary.account_ids), conditions, counts) for diary in diaries]
    findings = [finding for case in cases for check in CHECKS for finding in check(case)]
    findings += twins.compare(cases[0], comparisons)
    for case in cases:
        _count_rows(case, is_twin=case is not cases[0])
    return findings


def _count_rows(case: Case, *, is_twin: bool) -> None:
    counts = case.counts
    for account in case.rows.accounts:
        days = sum(account.serves(day) for day in case.conditions.days)
        counts["account-days of twins" if is_twin else "account-days"] += days
    counts["rows: accounts"] += len(case.rows.accounts)
    counts["rows: bills"] += len(case.rows.bills)
    counts["rows: corrected bills"] += sum(bill.replaces_id is not None for bill in case.rows.bills)
    counts["rows: notices"] += len(case.rows.notices)
    counts["paid: by autopay"] += sum(payment.channel == "autopay" for payment in case.rows.payments)
