"""Rule 6: a closed account ends at zero, or with a debt that has a date."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from lives.judge.case import Case, Finding
from lives.judge.rows import Account
from lives.run import DAY

DAYS_TO_REFUND = 30


def closed_accounts(case: Case) -> Iterator[Finding]:
    for account in case.rows.accounts:
        closed_date = account.move_out_date
        if not closed_date or closed_date + DAY * DAYS_TO_REFUND > case.last_day:
            continue
        is_called_off = closed_date == account.move_in_date
        case.count("a start that was called off" if is_called_off else "a closed account")
        has_final_bill = any((each.account_id, each.end_date) == (account.id, closed_date) for each in case.rows.bills)
        if not (has_final_bill or is_called_off):
            yield case.finding("closed with no final bill", closed_date, "")
        yield from _credit(case, account, closed_date)
        yield from _refunds(case, account)
        yield from _debt(case, account)


def _credit(case: Case, account: Account, closed_date: date) -> Iterator[Finding]:
    days_in_credit = 0
    for day in case.conditions.days:
        if day < closed_date:
            continue
        balance = case.rows.balance(account.id, day)
        days_in_credit = days_in_credit + 1 if balance < 0 else 0
        if days_in_credit > DAYS_TO_REFUND:
            yield case.finding("closed, and in credit for over 30 days", day, f"${-balance}")
            return


def _refunds(case: Case, account: Account) -> Iterator[Finding]:
    for notice in case.rows.told(account.id, "refund"):
        case.count("a refund")
        _, street = max(home for home in case.diary.homes if home[0] <= notice.notice_date)
        if street not in notice.body:
            yield case.finding("refund sent elsewhere", notice.notice_date, f"they live at {street}: {notice.body}")


def _debt(case: Case, account: Account) -> Iterator[Finding]:
    rows = case.rows
    day = case.last_day
    set_aside = -rows.net("deferral", account_id=account.id)
    if set_aside:
        yield case.finding("closed, with an amount still set aside", day, f"${set_aside}")
    is_disputing = any(each.account_id == account.id and not each.closed_date for each in rows.disputes)
    if not is_disputing and any(each.account_id == account.id and not each.closed_date for each in rows.deposits):
        yield case.finding("closed, with a deposit still open", day, "")
    balance = rows.balance(account.id, day)
    shown = case.diary.last_shown.get(account.id)
    if balance <= 0 or not shown:
        return
    case.count("a closed account in debt")
    if "parts" in shown:
        ahead = [part for part in shown["parts"] if part["due_date"] and part["due_date"] >= str(day)]
        dated = sum((Decimal(part["amount"]) for part in ahead), Decimal(0))
        dated += sum(Decimal(shown[name]) for name in ("past_due", "disputed", "on_its_way"))
    else:
        dated = balance if shown["due_date"] else Decimal(shown["past_due"])
    if dated < balance:
        yield case.finding("closed, with a debt that has no date", day, f"${balance - dated} of ${balance}")
