"""Correcting a bill: it is reversed and another is issued. Neither is ever edited."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice

from django.db import transaction
from django.db.models import Q

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.doubts.waiting import doubts_in
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.periods import LONGEST_BILLING_PERIOD, Period
from accounts.refusals import Refusal
from accounts.usage.estimation import with_history
from billing.bills.drafting import Draft, gather, redraft_bill
from billing.bills.exceptions import close_exceptions, open_exception
from billing.bills.issuing import issue
from billing.bills.models import Bill, BillRecheck
from billing.bills.periods import corrected_period
from billing.bills.plausibility import HELD, check_bill, check_readings
from billing.bills.price_differences import settled_edition
from billing.enrollment.rates import rate_on
from billing.enrollment.required_moves import Move, announce_undone, make_move, undo_moves
from billing.isolation import isolated
from billing.rating.book import Book
from billing.rating.lines import total
from billing.tariffs.library import current_book

NEW_READINGS = "Meter readings for this period arrived or changed after we billed it."
_NEW_ESTIMATE = "We worked out its estimate again, because what we had based it on has changed."
_NEW_PRICES_TOO = "It also uses prices that have replaced those on the earlier bill."
ACCOUNTS_AT_A_TIME = 1000
# Late readings can come a day at a time. An estimate that they barely move is not worth another bill.
_WORTH_A_NEW_ESTIMATE = Decimal("0.10")


def mark_for_recheck(changes: Mapping[int, Period]) -> set[int]:
    """Note the bills that rest on the changed days, by premises. Returns their accounts' ids."""
    # Waiting for the locks means that a bill being issued this moment, from the old readings, is seen too.
    locked = ServiceAccount.objects.locked().filter(Among("premises", changes)).values_list("pk", "premises")
    rows, marked = locked.iterator(ACCOUNTS_AT_A_TIME), set()
    while days := {pk: changes[premises_id] for pk, premises_id in islice(rows, ACCOUNTS_AT_A_TIME)}:
        marked |= _mark(days)
    return marked


def _mark(changes: Mapping[int, Period]) -> set[int]:
    """By account."""
    earliest = min(days.start for days in changes.values())
    # By the start, which the index has, so that older bills are not read.
    bills = Bill.objects.standing().filter(Among("account", changes), start_date__gt=earliest - LONGEST_BILLING_PERIOD)
    rows = bills.values_list("pk", "account", "start_date", "end_date", "estimated_wh")
    changed_ids = []
    indirect = []
    account_ids = set()
    for pk, account_id, start, end, estimated_wh in rows:
        period = Period(start, end)
        if period.overlap(changes[account_id]):
            changed_ids.append(pk)
        elif estimated_wh and with_history(period).overlap(changes[account_id]):
            indirect.append(BillRecheck(bill_id=pk, is_indirect=True))
        else:
            continue
        account_ids.add(account_id)
    mark_bills(changed_ids)
    BillRecheck.objects.bulk_create(indirect, ignore_conflicts=True)
    return account_ids


def mark_bills(bill_ids: Iterable[int]) -> None:
    marks = [BillRecheck(bill_id=pk) for pk in bill_ids]
    BillRecheck.objects.bulk_create(marks, update_conflicts=True, unique_fields=["bill"], update_fields=["is_indirect"])


@transaction.atomic
def recheck_account(account_id: int, today: date) -> None:
    """Price each marked bill again as it was priced, from the readings now on file."""
    account = ServiceAccount.objects.locked().get(pk=account_id)
    marks = BillRecheck.objects.filter(bill__account=account)
    book = current_book()
    # A correction can be held for the sake of a later bill, which may be what has now been put right.
    held = account.billing_exceptions.filter(code__in=HELD, closed_date=None).values("start_date")
    marked = list(account.bills.standing().filter(Q(pk__in=marks) | Q(start_date__in=held)).order_by("start_date"))

    def recheck(bills: Sequence[Bill]) -> None:
        if _bears_on_later_bills(book, account, bills):
            _judge_again(book, account, bills[0], today)
            return
        for bill in bills:
            _price_again(book, bill, bill.rate_code, today)

    if marked:
        isolated(marked, recheck, lambda bill, refusal: open_exception(account, bill.start_date, refusal, today))
    marks.delete()


def _price_again(book: Book, bill: Bill, code: str | None, today: date) -> Move | None:
    [case] = gather({bill.account: corrected_period(bill)})
    facts = bill.facts.measured_as(case.facts)
    # At the bill's own prices, so that a superseded price is never taken for a change in the readings.
    draft = redraft_bill(book.at_edition(bill.edition), case, bill, code, facts, NEW_READINGS)
    if _changes_only_the_estimate(draft, bill):
        if _is_barely_moved(draft, bill):
            return draft.move
        draft.correction_reason = _NEW_ESTIMATE
    edition = settled_edition(bill)
    if edition != bill.edition and not is_as_billed(draft):
        repriced = redraft_bill(book.at_edition(edition), case, bill, code, facts, draft.correction_reason)
        if repriced.rated.total != draft.rated.total:
            repriced.correction_reason += f" {_NEW_PRICES_TOO}"
        draft = repriced
    move, draft.move = draft.move, None
    if not replace_if_different(book, draft, None, today):
        close_exceptions([bill], today)
    return move


def _changes_only_the_estimate(draft: Draft, bill: Bill) -> bool:
    delivered = draft.readings.delivered
    has_same_readings = delivered.total_wh - delivered.estimated_wh == bill.delivered_wh - bill.estimated_wh
    return has_same_readings and delivered.estimated_wh not in (0, bill.estimated_wh)


def _is_barely_moved(draft: Draft, bill: Bill) -> bool:
    is_slight = abs(draft.rated.total - bill.total) < abs(bill.total) * _WORTH_A_NEW_ESTIMATE
    is_on_same_rate = draft.rated.tariff.rate_code.code == bill.rate_code
    return is_slight and is_on_same_rate and BillRecheck.objects.filter(bill=bill, is_indirect=True).exists()


def _bears_on_later_bills(book: Book, account: ServiceAccount, bills: Sequence[Bill]) -> bool:
    has_moved = account.enrollments.filter(judged_date__gte=bills[0].start_date).exists()
    rates = (book.rate(bill.rate_code, bill.month)[0] for bill in bills)
    is_special = any(bill.facts.standby_kw is not None for bill in bills)
    return (
        has_moved or is_special or any(rate.usage_limit or rate.has_ratchet or rate.best_bill_against for rate in rates)
    )


def _judge_again(book: Book, account: ServiceAccount, first: Bill, today: date) -> None:
    """New readings can change a ratchet, or whether a move between rates was required. Every later bill follows."""
    caused = account.enrollments.filter(judged_date__gte=first.start_date)
    undone = {
        (move.rate_code, move.start_date): move
        for move in caused
        if not move.displaced or move.start_date == move.judged_date
    }
    announced = {(move.rate_code, move.start_date) for move in caused}
    bills = list(account.bills.standing().filter(start_date__gte=first.start_date).order_by("start_date"))
    enrollments = list(account.enrollments.all())
    # One that staff rebilled on another rate stays on it.
    set_by_hand = {
        bill: bill.rate_code
        for bill in bills
        if book.rate(rate_on(book, account, enrollments, account.terms_date(bill.period)), bill.month)[1].code
        != bill.rate_code
    }
    undo_moves(caused)
    for bill in bills:
        if move := _price_again(book, bill, set_by_hand.get(bill), today):
            made = (move.to_code, move.start_date)
            undone.pop(made, None)
            make_move(account, move, today, is_news=made not in announced)
    for enrollment in undone.values():
        announce_undone(enrollment, today)


@transaction.atomic
def rebill(
    first: Bill, last: Bill, by: User, reason: str, today: date, rate_code: str = "", *, is_checked: bool = False
) -> list[Bill]:
    """Cancel a run of bills and price them again, with the account's facts as they are now.

    The customer reads the reason. A bill that comes out the same is left alone. One that is implausible is refused,
    unless staff say that it `is_checked`.
    """
    account, book = first.account.lock(), current_book()
    run = account.bills.standing().filter(start_date__range=(first.start_date, last.start_date))
    corrected = []
    for bill in run.order_by("start_date"):
        [case] = gather({account: corrected_period(bill)})
        draft = redraft_bill(book, case, bill, rate_code or bill.rate_code, case.facts, reason)
        new = replace_if_different(book, draft, by, today, is_checked=is_checked)
        if new:
            corrected.append(new)
    if not corrected:
        raise Refusal("nothing_changed", "Those bills come out the same. Correct the readings or the account first.")
    return corrected


def is_as_billed(draft: Draft) -> bool:
    old = draft.replaces
    assert old
    charged = [[(line.code, line.amount) for line in lines] for lines in (draft.rated.lines, old.lines)]
    now = charged[0], total(draft.rated.credit_earned), draft.is_estimated, draft.rated.tariff.rate_code.code
    return now == (charged[1], old.credit_earned, old.is_estimated, old.rate_code)


def replace_if_different(
    book: Book, draft: Draft, by: User | None, today: date, *, is_checked: bool = False
) -> Bill | None:
    old = draft.replaces
    assert old
    if is_as_billed(draft):
        return None
    check_readings(doubts_in({draft.account: old.period}).get(draft.account))
    if not is_checked:
        check_bill(book, draft)
    [new] = issue(book, [draft], today, by=by)
    what = f"Corrected the bill for {old.period} from {dollars(old.total)} to {dollars(new.total)}"
    record(draft.account, by, what, draft.correction_reason)
    return new
