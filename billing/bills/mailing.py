"""When paper bills went into the mail. A home has its time to pay from then (OAC 165:35-19-32).

So does anyone who had the bill in no other way.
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
from accounts.periods import spell
from accounts.refusals import Refusal
from billing import hooks
from billing.bills.models import Bill, BillMailing
from billing.chores import Chore, Turn, one_by_one
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, Postponement, Remainder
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

    # A bill that was corrected before it ever went is first seen in its correction.
    unseen: defaultdict[tuple[int, date], list[Bill]] = defaultdict(list)
    for bill in _never_sent().filter(account__in=accounts).defer("stored_lines", "working").order_by("pk"):
        unseen[bill.account_id, bill.start_date].append(bill)

    BillMailing.objects.bulk_create(BillMailing(bill=bill, mailed_date=mailed_date) for bill in mailed)
    earliest_due_date = mailed_date + timedelta(days=terms_on(today).days_to_pay_after_mailing)
    for bill in mailed:
        account = accounts[bill.account_id]
        first_seen = [each for each in unseen[account.pk, bill.start_date] if each.revision <= bill.revision]
        if not first_seen and account.customer.kind == Customer.Kind.RESIDENTIAL:
            first_seen = [bill]
        moved = [_give_time(account, each, earliest_due_date, by, today) for each in first_seen]
        if account.customer.is_city:
            hooks.reconsider(account, today)
        if any(moved):
            news = [
                _("We mailed your %(month)s bill late, so you have more time to pay it.") % {"month": bill.month.name}
            ]
            subject = _("Your bill is now due on %(date)s") % {"date": spell(earliest_due_date)}
            send_with_statement(account, Message("due_date", subject, news, account.url("payments")), today)
    record(None, by, f"Recorded {len(mailed):,} paper bills as mailed on {spell(mailed_date)}")
    return len(mailed)


def _give_time(account: ServiceAccount, bill: Bill, due_date: date, by: User | None, today: date) -> bool:
    if bill.due_date >= due_date or not bill.asks_for_more:
        return False
    own = account.remainders.get(kind=Kind.BILL, entry__bill=bill)
    if own.due_date is None or own.due_date >= due_date:
        return False
    postpone(account, from_date=own.due_date, to_date=due_date, reason=Postponement.Reason.MAILING, by=by, today=today)
    hooks.reconsider(account, today)
    return True


def _never_sent() -> QuerySet[Bill]:
    """Find the paper bills that have gone neither by mail nor electronically, and nor has any correction of them."""
    has_gone = Q(mailing__isnull=False) | ~Q(demand__notice__channel=Notice.Channel.PORTAL)
    same_or_later = Bill.objects.filter(
        account=OuterRef("account"), start_date=OuterRef("start_date"), revision__gte=OuterRef("revision")
    )
    return Bill.objects.filter(~Exists(same_or_later.filter(has_gone)), on_paper=True)


def _late_but_never_sent(today: date) -> QuerySet[Remainder]:
    is_unsent = Exists(_never_sent().filter(pk=OuterRef("entry__bill")))
    return Remainder.objects.filter(is_unsent, kind=Kind.BILL, amount__gt=0, due_date__lt=today, awaits_review=True)


def _wait_for_mailing(account: ServiceAccount, today: date) -> None:
    due_date = today + timedelta(days=terms_on(today).days_to_pay_after_mailing)
    for remainder in _late_but_never_sent(today).filter(account=account).select_related("entry__bill"):
        assert remainder.entry.bill
        _give_time(account, remainder.entry.bill, due_date, None, today)


@hooks.register
class PaperBills(hooks.Hooks):
    def chores(self) -> Iterable[Chore]:
        yield Chore("Bills that were never sent", Turn.CHARGE, _late_but_never_sent, one_by_one(_wait_for_mailing))
