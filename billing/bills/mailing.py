"""When paper bills went into the mail. A home has its time to pay from then (OAC 165:35-19-32).

So does anyone who had the bill in no other way, or whose email or text of it went late.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import Customer, ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message
from accounts.notices.models import Notice
from accounts.periods import instant, local_time, spell
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.bills.announcements import NOTICE_KINDS
from billing.bills.models import Bill, BillMailing
from billing.chores import Chore, Turn, one_by_one
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, PaymentDemand, Postponement, Remainder
from billing.ledger.postponing import postpone
from billing.tariffs.library import terms_on


@transaction.atomic
def record_mailing(bills: Iterable[Bill], mailed_date: date, by: User | None, today: date) -> int:
    """Record it for those that are on paper and have no mailing yet. Gives how many that was."""
    waiting = Bill.objects.filter(pk__in=[bill.pk for bill in bills], on_paper=True, mailing=None)
    locked = ServiceAccount.objects.locked().filter(pk__in=waiting.values("account"))
    accounts = {account.pk: account for account in locked}
    mailed = list(waiting.defer("stored_lines", "working").order_by("pk"))
    if not mailed:
        raise Refusal("no_bills", "None of these is a paper bill that is still to be mailed.")
    issued_date = max(bill.issue_date for bill in mailed)
    if not issued_date <= mailed_date <= today:
        raise Refusal("bad_date", f"The mailing date must be from {spell(issued_date)} to today.")

    never_sent = _never_sent_by_period(accounts)
    BillMailing.objects.bulk_create(BillMailing(bill=bill, mailed_date=mailed_date) for bill in mailed)
    due_date = mailed_date + timedelta(days=terms_on(today).days_to_pay_after_mailing)
    for bill in mailed:
        account = accounts[bill.account_id]
        counted = _counted_from_mailing(account, bill, never_sent[account.pk, bill.start_date])
        were_moved = [_give_time(account, each, due_date, by, today) for each in counted]
        # A city's 30 days run from the mailing, even where its due date stays.
        if any(were_moved) or account.customer.is_city:
            hooks.reconsider(account, today)
        if any(were_moved):
            _tell_of_new_date(account, bill, due_date, today)
    record(None, by, f"Recorded {len(mailed):,} paper bills as mailed on {spell(mailed_date)}")
    return len(mailed)


def _never_sent_by_period(account_ids: Iterable[int]) -> defaultdict[tuple[int, date], list[Bill]]:
    """The keys are an account's id and the first day of a period."""
    by_period = defaultdict(list)
    for bill in _never_sent().filter(account__in=account_ids).defer("stored_lines", "working").order_by("pk"):
        by_period[bill.account_id, bill.start_date].append(bill)
    return by_period


def _counted_from_mailing(account: ServiceAccount, mailed: Bill, never_sent: list[Bill]) -> list[Bill]:
    """List the bills whose time to pay starts now. One that was corrected before it went is seen in its correction."""
    first_seen_now = [bill for bill in never_sent if bill.revision <= mailed.revision]
    if first_seen_now:
        return first_seen_now
    return [mailed] if account.customer.kind == Customer.Kind.RESIDENTIAL else []


def _give_time(account: ServiceAccount, bill: Bill, due_date: date, by: User | None, today: date) -> bool:
    """Say whether the bill's due date had to move. If so, the caller reconsiders the account."""
    if bill.due_date >= due_date or not bill.asks_for_more:
        return False
    own = account.remainders.get(kind=Kind.BILL, entry__bill=bill)
    if own.due_date is None or own.due_date >= due_date:
        return False
    postpone(account, from_date=own.due_date, to_date=due_date, reason=Postponement.Reason.MAILING, by=by, today=today)
    return True


def _tell_of_new_date(account: ServiceAccount, bill: Bill, due_date: date, today: date) -> None:
    subject = say(_("Your bill is now due on %(due_date)s"), due_date=due_date)
    news = _("We sent your %(month)s bill late, so you have more time to pay it.") % {"month": bill.month.name}
    send_with_statement(account, Message("due_date", subject, [news], account.url("payments")), today)


def _never_sent() -> QuerySet[Bill]:
    """Find the bills that have gone neither by mail nor electronically, and nor has any correction of them."""
    # Release b5312cf kept no link from a bill to its notice.
    has_gone = Q(mailing__isnull=False) | Q(demand__notice=None) | Q(demand__notice__sent_at__isnull=False)
    same_or_later = Bill.objects.filter(
        account=OuterRef("account"), start_date=OuterRef("start_date"), revision__gte=OuterRef("revision")
    )
    return Bill.objects.filter(~Exists(same_or_later.filter(has_gone)), is_statement=False)


def _late_but_never_sent(today: date) -> QuerySet[Remainder]:
    is_unsent = Exists(_never_sent().filter(pk=OuterRef("entry__bill")))
    # Autopay draws on the due date itself, and must not draw an amount that the customer has not been told.
    is_due = Q(due_date__lt=today) | Q(due_date=today, account__autopays__status="active")
    return Remainder.objects.filter(is_unsent, is_due, kind=Kind.BILL, amount__gt=0, awaits_review=True)


def _wait_for_mailing(account: ServiceAccount, today: date) -> None:
    due_date = today + timedelta(days=terms_on(today).days_to_pay_after_mailing)
    for remainder in _late_but_never_sent(today).filter(account=account).select_related("entry__bill"):
        assert remainder.entry.bill
        _give_time(account, remainder.entry.bill, due_date, None, today)
    hooks.reconsider(account, today)


def _notices_held_up(today: date) -> QuerySet[Notice]:
    """Find those of bills that went after some trouble, so lately that the time to pay from then is not up."""
    since = local_time(instant(today - timedelta(days=terms_on(today).days_to_pay_after_mailing)))
    return Notice.objects.filter(held_up_at__isnull=False, sent_at__gte=since, kind__in=NOTICE_KINDS)


def _count_from_late_notices(account: ServiceAccount, today: date) -> None:
    notices = _notices_held_up(today).filter(account=account)
    for bill in account.bills.filter(demand__notice__in=notices, mailing=None, is_statement=False).order_by("pk"):
        went_date = day_it_went(bill)
        due_date = went_date + timedelta(days=terms_on(today).days_to_pay_after_mailing)
        was_moved = _give_time(account, bill, due_date, None, today)
        if was_moved:
            hooks.reconsider(account, today)

        # Its date may have been put off already, without a word, while it had still not gone.
        unpaid = account.remainders.filter(kind=Kind.BILL, entry__bill=bill, amount__gt=0).first()
        if unpaid is None or unpaid.due_date is None:
            continue
        was_put_off = account.postponements.filter(reason=Postponement.Reason.MAILING, to_date=unpaid.due_date).exists()
        was_told = account.notices.filter(kind="due_date", notice_date__gte=went_date).exists()
        if was_moved or (was_put_off and not was_told):
            _tell_of_new_date(account, bill, unpaid.due_date, today)


def day_it_went(bill: Bill) -> date:
    """That is the day of issue, unless its mailing is on record or its notice was held up."""
    if mailing := getattr(bill, "mailing", None):
        return mailing.mailed_date  # type: ignore[no-any-return]
    held_up = Notice.objects.filter(
        pk__in=PaymentDemand.objects.filter(bill=bill).values("notice"), held_up_at__isnull=False
    )
    return next((notice.sent_date for notice in held_up if notice.sent_date), bill.issue_date)


@hooks.register
class PaperBills(hooks.Hooks):
    def chores(self) -> Iterable[Chore]:
        yield Chore("Bills that went late", Turn.CHARGE, _notices_held_up, one_by_one(_count_from_late_notices))
        yield Chore("Bills that were never sent", Turn.CHARGE, _late_but_never_sent, one_by_one(_wait_for_mailing))
