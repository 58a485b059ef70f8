"""Rule 2: whoever does what we told them is safe."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from lives.diary import Paid, Slip, total
from lives.judge.case import Case, Finding
from lives.judge.rows import local_date
from lives.run import DAY
from lives.wording import BILLS, CHANGES, Told

# While one of these stands, the portal cannot know that the customer has paid.
HIDDEN_PAYMENTS = (Slip.LATE_POSTING, Slip.CHARGEBACK)
# What a bounced payment sets off can take this long to arrive.
AFTER_A_BOUNCE = 60 * DAY
# A letter takes two days, so this is how soon someone can do what it asks for "now".
NOW = 3 * DAY


def obedient_customers(case: Case) -> Iterator[Finding]:
    """No mark, fee, notice, cut-off, deposit or broken agreement, but for what a payment that bounced has caused."""
    diary = case.diary
    rows = case.rows
    since = diary.obedient_from
    if diary.is_follower or not since:
        return
    case.count("an obedient customer")
    for mark in rows.marks:
        if mark.due_date >= since and not _was_short(case, mark.account_id, mark.due_date):
            yield case.finding("obedient, but marked late", mark.due_date, f"${mark.amount}")
    if not rows.marks and rows.net("late_fee"):
        yield case.finding("obedient, but charged a late fee", case.last_day, f"${rows.net('late_fee')}")
    for entry in rows.entries:
        day = entry.posted_date
        if entry.kind == "late_fee" and since == case.conditions.days[0] and not _has_excuse(case, day):
            yield case.finding("obedient, but charged a late fee for a time", day, f"${entry.amount}")
    for cut_off in rows.cut_offs:
        day = cut_off.notice_date
        if day <= since or _bounced_lately(case, day):
            continue
        if cut_off.disconnected_date and not (cut_off.was_in_error and _has_excuse(case, cut_off.disconnected_date)):
            yield case.finding("obedient, but cut off", cut_off.disconnected_date, f"on the notice of {day}")
        elif not cut_off.is_prepaid and not (cut_off.was_in_error and _has_excuse(case, day)):
            yield case.finding("obedient, but under a cut-off notice", day, f"${cut_off.amount}")
    for agreement in rows.agreements:
        ended = agreement.end_date
        if agreement.status == "broken" and ended and ended > since and not _bounced_lately(case, ended):
            yield case.finding("obedient, but their agreement broke", ended, f"begun {agreement.start_date}")
    has_clean_past = since == case.conditions.days[0] and not any(paid.has_bounced for paid in diary.payments)
    for deposit in rows.deposits:
        if has_clean_past and deposit.is_for_cause and not deposit.closed_date:
            yield case.finding("obedient, but asked for a deposit", deposit.required_date, deposit.basis)


def _was_short(case: Case, account_id: int, day: date) -> bool:
    """Whether, as that day ended, a payment that bounced had yet to be made good."""
    own = [paid for paid in case.diary.payments if paid.account_id == account_id]
    for bounced in own:
        if bounced.has_bounced and bounced.returned_date and bounced.paid_date <= day:
            again = [paid.paid_date for paid in own if paid.asked_date >= bounced.returned_date]
            if day < min(again, default=date.max):
                return True
    return False


def _bounced_lately(case: Case, day: date) -> bool:
    bounced = (paid for paid in case.diary.payments if paid.has_bounced)
    return any(paid.paid_date <= day <= paid.paid_date + AFTER_A_BOUNCE for paid in bounced)


def _has_excuse(case: Case, day: date) -> bool:
    return case.diary.had_open(day, *HIDDEN_PAYMENTS) or _bounced_lately(case, day)


def marks(case: Case) -> Iterator[Finding]:
    """Nobody is late with more than they were asked for and did not pay, or before a paper bill's 20 days are up."""
    rows = case.rows
    homes = {account.id for account in rows.accounts if account.is_home}
    for mark in rows.marks:
        case.count("a late mark")
        most = _most_that_was_unpaid(case, mark.account_id, mark.due_date)
        if mark.amount > most:
            detail = f"${mark.amount}, but only ${most} had been asked for and not paid"
            yield case.finding("late with more than was asked", mark.due_date, detail)
        due_then = [bill for bill in rows.bills if (bill.account_id, bill.due_date) == (mark.account_id, mark.due_date)]
        # A corrected bill keeps the due date of the one that it replaces.
        due_then = [bill for bill in due_then if not bill.replaces_id]
        if mark.account_id in homes and due_then and all(bill.on_paper for bill in due_then):
            mailed_date = case.conditions.next_mail_day(due_then[0].issue_date)
            if mark.due_date < mailed_date + 20 * DAY:
                yield case.finding("late within 20 days of the mailing", mark.due_date, f"mailed {mailed_date}")


def _most_that_was_unpaid(case: Case, account_id: int, day: date) -> Decimal:
    """By the latest bill, or by any later notice that changed what is owed."""
    notices = [notice for notice in case.rows.told(account_id, *BILLS, *CHANGES) if notice.notice_date <= day]
    latest_bill_id = max((notice.id for notice in notices if notice.kind in BILLS), default=0)
    own = [paid for paid in case.diary.payments if paid.account_id == account_id]
    most = Decimal(0)
    for notice in notices:
        if notice.id >= latest_bill_id:
            paid_since = case.diary.paid_toward(account_id, notice.id, day)
            counted_in_vain = [paid for paid in own if paid.has_bounced and not paid.is_news_to(notice.id)]
            bounced_since = [paid for paid in counted_in_vain if (paid.returned_date or day) >= notice.notice_date]
            most = max(most, notice.asked - total(paid_since) + total(bounced_since))
    return most


def notices_obeyed(case: Case) -> Iterator[Finding]:
    """Whoever has paid what a cut-off's notice or final notice named is not cut off on it."""
    case.counts["judged: a cut-off notice"] += len(case.rows.cut_offs)
    for outage, cut_off in case.own_outages():
        day = outage.off_at.date()
        if cut_off.was_in_error and case.diary.had_open(day, *HIDDEN_PAYMENTS):
            continue
        for notice in case.rows.told(cut_off.account_id, "cut_off_notice", "cut_off_final"):
            if notice.id < cut_off.letter_id or notice.notice_date > day or not notice.parts:
                continue
            paid = _that_counts(case, notice, day - DAY)
            if total(paid) >= notice.asked:
                detail = f"the {notice.kind} of {notice.notice_date} asked ${notice.asked}, and ${total(paid)} was paid"
                yield case.finding("paid the notice, but cut off", day, detail)
                break
            if day <= (notice.parts[0].due_date or date.min):
                detail = f"the {notice.kind} of {notice.notice_date} gave until {notice.parts[0].due_date}"
                yield case.finding("cut off before the notice's date was out", day, detail)
                break


def _that_counts(case: Case, notice: Told, through: date) -> list[Paid]:
    """After two returned payments in 12 months, only money that has cleared."""
    payments = case.diary.paid_toward(notice.account_id, notice.id, through)
    returned = [paid for paid in case.diary.payments if paid.returned_date and paid.returned_date <= through]
    if len(returned) < 2:
        return payments
    return [paid for paid in payments if paid.method in ("card", "cash") or paid.paid_date + 10 * DAY < through]


def reconnections(case: Case) -> Iterator[Finding]:
    """Paying what the notice of a cut-off names brings the power back by the end of the next day."""
    accounts = {account.id: account for account in case.rows.accounts}
    for outage, _ in case.own_outages():
        off_date = outage.off_at.date()
        notices = [each for each in case.rows.told(outage.account_id, "disconnected") if each.notice_date == off_date]
        if not notices or not notices[0].parts:
            continue
        notice = notices[0]
        paid = _that_counts(case, notice, notice.parts[0].due_date or off_date + NOW)
        if total(paid) < notice.asked or any(each.returned_date or not each.posted_date for each in paid):
            continue
        promised_date = max(off_date, *(each.posted_date or off_date for each in paid)) + DAY
        if promised_date <= case.last_day and accounts[outage.account_id].serves(promised_date):
            case.count("a promised reconnection")
            if outage.covers(promised_date):
                yield case.finding("paid, but not reconnected", promised_date, f"${total(paid)} of ${notice.asked}")


def down_payments(case: Case) -> Iterator[Finding]:
    """Paying the down payment that a notice offers, and no more, starts that agreement."""
    for account in case.rows.accounts:
        for notice in case.rows.told(account.id, "cut_off_notice", "cut_off_final", "disconnected"):
            if not notice.down_payment or not notice.parts or not notice.sent_at:
                continue
            last_date = notice.parts[0].due_date or local_date(notice.sent_at) + NOW
            paid = _that_counts(case, notice, last_date)
            if not paid or paid[0].amount != notice.down_payment or paid[0].returned_date:
                continue
            posted_date = paid[0].posted_date
            if not posted_date or posted_date + 5 * DAY > case.last_day or _offer_was_overtaken(case, notice, paid[0]):
                continue
            case.count("a down payment")
            starts = [each.start_date for each in case.rows.agreements if each.account_id == account.id]
            if not any(notice.notice_date <= start <= posted_date + 5 * DAY for start in starts):
                yield case.finding("paid the down payment, but no agreement", posted_date, f"${paid[0].amount}")
                return


def _offer_was_overtaken(case: Case, notice: Told, paid: Paid) -> bool:
    """The debt was dealt with in some other way before they paid."""
    ended = (each.closed_date for each in case.rows.cut_offs if each.notice_date <= notice.notice_date)
    # A wrong credit is posted in the evening, just before customers pay.
    was_credited = any(
        each.slip == Slip.WRONG_CREDIT and each.first_date == paid.paid_date for each in case.diary.mistakes
    )
    last_day = paid.paid_date if was_credited else paid.paid_date - DAY
    return any(day and notice.notice_date <= day <= last_day for day in ended)
