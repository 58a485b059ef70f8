"""Every cut-off is lawful, every non-payer meets one, and the power belongs to the premises."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from lives.diary import Outage, Slip
from lives.judge.case import Case, Finding
from lives.judge.hours import business_days_between, general_hold
from lives.judge.rows import Account, CutOff, local_date
from lives.run import DAY
from lives.wording import BILLS, Told

SMALLEST_DEBT = 10
# Days on which a cut-off was possible. The notices' waits take about ten of them, and twice that if a notice lapses.
CHANCES = 20
AFTER_A_DISPUTE = 21 * DAY
NEWS_OF_A_RETURN = ("payment_failed", "cut_off_notice", "cut_off_final")


def lawfulness(case: Case) -> Iterator[Finding]:
    accounts = {account.id: account for account in case.rows.accounts}
    for outage, cut_off in case.own_outages():
        case.count("a prepaid cut-off" if cut_off.is_prepaid else "a cut-off")
        for fault in _faults(case, accounts[outage.account_id], outage, cut_off):
            yield case.finding(f"unlawful cut-off: {fault}", outage.off_at.date(), f"notice of {cut_off.notice_date}")


def _faults(case: Case, account: Account, outage: Outage, cut_off: CutOff) -> Iterator[str]:
    rows = case.rows
    day = outage.off_at.date()
    hold = general_hold(case.conditions, day, outage.off_at.hour, is_home=account.is_home)
    if hold:
        yield hold
    if not account.serves(day):
        yield "the customer had left"

    # 1. The notices.
    since = [each for each in rows.notices if each.account_id == account.id and each.id >= cut_off.letter_id]
    notices = [each for each in since if each.kind == "cut_off_notice"]
    finals = [each for each in since if each.kind == "cut_off_final"]
    if cut_off.is_prepaid:
        by_letter = _sent_dates(case, [each for each in notices if each.channel == "letter"])
        at_once = _sent_dates(case, [each for each in notices if each.channel != "letter"])
        if by_letter:
            case.count("a prepaid cut-off after a letter")
        if not (any(sent < day for sent in at_once) or any(sent + 10 * DAY <= day for sent in by_letter)):
            yield "no notice by the day before"
    else:
        letters = [each for each in notices if each.channel == "letter"]
        if not any(sent + 10 * DAY <= day for sent in _sent_dates(case, letters)):
            yield "within 10 days of the mailing"
        if not any(business_days_between(sent, day) >= 2 for sent in _sent_dates(case, finals)):
            yield "no final notice two business days before"
    for paid in case.diary.payments:
        is_against_notice = paid.account_id == account.id and paid.paid_date >= cut_off.notice_date
        if is_against_notice and paid.returned_date and paid.returned_date <= day:
            news = [each for each in since if each.kind in NEWS_OF_A_RETURN and each.notice_date >= paid.returned_date]
            if not any(business_days_between(sent, day) >= 1 for sent in _sent_dates(case, news)):
                yield "no business day after word of a returned payment"

    # 2. The customer's own protections.
    for protection in case.diary.protections:
        if not protection.covers(day):
            continue
        if protection.name != "older-adult":
            yield f"under a hold, {protection.name}"
        elif not any(sent + 5 * DAY <= day for sent in _sent_dates(case, _to_commission(since))):
            yield "the Commission had no five days"
    if not cut_off.was_in_error and any(each.account_id == account.id and each.covers(day) for each in rows.agreements):
        yield "under a kept agreement"
    disputed = _disputed(case, account, day, after=0 * DAY)
    owed = max(rows.balance(account.id, day - DAY), rows.balance(account.id, day))
    if cut_off.is_prepaid:
        # A disputed bill from before PowerPay is in the debt that it set aside.
        posted = [each for each in rows.entries if each.account_id == account.id and each.posted_date <= day]
        owed -= sum(each.amount for each in posted if rows.origin_of(each).kind == "deferral")
    if disputed and owed < disputed:
        yield "over a disputed amount"


def _sent_dates(case: Case, notices: list[Told]) -> list[date]:
    """A letter goes by its mailing. An email or text that is known not to have arrived does not count."""
    diary = case.diary
    dates = []
    for notice in notices:
        if notice.sent_at and (notice.channel == "letter" or (notice.channel != "portal" and not diary.can_be_failed)):
            dates.append(local_date(notice.sent_at))
        elif notice.id in diary.arrivals:
            dates.append(diary.arrivals[notice.id])
    return dates


def _to_commission(notices: list[Told]) -> list[Told]:
    return [each for each in notices if each.kind == "cut_off_commission"]


def _disputed(case: Case, account: Account, day: date, after: timedelta) -> Decimal:
    own = (each for each in case.rows.disputes if each.account_id == account.id and each.opened_date < day)
    return sum((each.amount for each in own if not each.closed_date or day < each.closed_date + after), Decimal(0))


def non_payers(case: Case) -> Iterator[Finding]:
    """Nobody keeps their power through CHANCES clear days on which they owe, pay nothing and have no protection."""
    for account in case.rows.accounts:
        bills = [(notice, notice.parts) for notice in case.rows.told(account.id, *BILLS)]
        overdue = [(max(part.due_date or each.notice_date for part in parts), each) for each, parts in bills if parts]
        paid_dates = {each.paid_date for each in case.rows.payments if each.account_id == account.id}
        paid_dates -= case.diary.unverified_dates
        chances = 0
        for day in case.conditions.days:
            is_off = any(outage.covers(day) for outage in case.diary.outages[account.id])
            if is_off and chances:
                case.count("a non-payer who was cut off")
            if is_off or day in paid_dates or not account.serves(day) or _is_protected(case, account, day):
                chances = 0
            elif _is_clear(case, account, day):
                past = [notice for due_date, notice in overdue if due_date < day]
                chances = chances + 1 if _owes(case, account, past, day) else 0
            if chances > CHANCES:
                yield case.finding("a non-payer was not cut off", day, f"in {CHANCES} clear days")
                break


def _is_clear(case: Case, account: Account, day: date) -> bool:
    conditions = case.conditions
    if day in conditions.downtime or day in conditions.mail_room_closed:
        return False
    return not general_hold(conditions, day, conditions.crew_hours[day], is_home=account.is_home)


def _is_protected(case: Case, account: Account, day: date) -> bool:
    if any(each.name != "older-adult" and each.covers(day) for each in case.diary.protections):
        return True
    # A notice that proved wrong starts no clock.
    if any(mistake.fixed_date == day for mistake in case.diary.mistakes):
        return True
    return any(each.account_id == account.id and each.covers(day) for each in case.rows.agreements)


def _owes(case: Case, account: Account, bills_past_due: list[Told], day: date) -> bool:
    rows = case.rows
    disputed = _disputed(case, account, day, after=AFTER_A_DISPUTE + DAY)
    if rows.is_prepaid(account.id, day):
        # Nobody is cut off whose balance is gone only by an estimate.
        return rows.balance(account.id, day) > disputed and not case.diary.had_open(day, Slip.LATE_READINGS)
    if not bills_past_due:
        return False
    bill = bills_past_due[-1]
    own = [entry for entry in rows.entries if entry.account_id == account.id and entry.posted_date <= day]
    credits = sum(-entry.amount for entry in own if entry.amount < 0 and entry.posted_date >= bill.notice_date)
    # An unpaid deposit brings no cut-off.
    deposits = sum(entry.amount for entry in own if entry.kind == "deposit" and entry.amount > 0)
    return bill.asked - credits - deposits - disputed > SMALLEST_DEBT


def next_occupants(case: Case) -> Iterator[Finding]:
    """Rule 5. The power is on by the end of the first day of service on which the daily task runs."""
    for account in case.rows.accounts:
        day = account.move_in_date
        left_off = [each for each in case.diary.outages[account.id] if each.account_id != account.id]
        if not any(outage.covers(day - 2 * DAY) or outage.covers(day - DAY) for outage in left_off):
            continue
        case.count("a move into premises that were off")
        while day in case.conditions.downtime:
            day += DAY
        if day <= case.last_day and account.serves(day) and any(outage.covers(day) for outage in left_off):
            yield case.finding("the next occupant has no power", day, f"moved in on {account.move_in_date}")


def estimates(case: Case) -> Iterator[Finding]:
    """Rule 5. By the end a digital meter has sent every hour that it was on, so any estimate is of time off."""
    if case.rows.meter_requests:
        return
    replaced = {bill.replaces_id for bill in case.rows.bills}
    for bill in case.rows.bills:
        outages = case.diary.outages[bill.account_id]
        if bill.id not in replaced and any(each.covers(bill.start_date) for each in outages):
            case.count("a bill for time that was off")
            if bill.estimated_wh:
                yield case.finding("use estimated while off", bill.issue_date, f"{bill.estimated_wh} Wh")
                return
