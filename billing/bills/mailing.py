"""When paper bills went into the mail. A home has its time to pay from then (OAC 165:35-19-32)."""

from collections.abc import Iterable
from datetime import date, timedelta

from django.db import transaction
from django.db.models import QuerySet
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

    BillMailing.objects.bulk_create(BillMailing(bill=bill, mailed_date=mailed_date) for bill in mailed)
    earliest_due_date = mailed_date + timedelta(days=terms_on(today).days_to_pay_after_mailing)
    for bill in mailed:
        account = accounts[bill.account_id]
        if account.customer.is_city:
            hooks.reconsider(account, today)
        elif bill.due_date < earliest_due_date and _give_time(account, bill, earliest_due_date, by, today):
            news = [
                _("We mailed your %(month)s bill late, so you have more time to pay it.") % {"month": bill.month.name}
            ]
            subject = _("Your bill is now due on %(date)s") % {"date": spell(earliest_due_date)}
            send_with_statement(account, Message("due_date", subject, news, account.url("payments")), today)
    record(None, by, f"Recorded {len(mailed):,} paper bills as mailed on {spell(mailed_date)}")
    return len(mailed)


def _give_time(account: ServiceAccount, bill: Bill, due_date: date, by: User | None, today: date) -> bool:
    if account.customer.kind != Customer.Kind.RESIDENTIAL:
        return False
    own = account.remainders.get(kind=Kind.BILL, entry__bill=bill)
    if own.due_date is None or own.due_date >= due_date or not bill.asks_for_more:
        return False
    postpone(account, from_date=own.due_date, to_date=due_date, reason=Postponement.Reason.MAILING, by=by, today=today)
    hooks.reconsider(account, today)
    return True


def _never_sent(today: date) -> QuerySet[Remainder]:
    """Find homes' paper bills that would now be late, though they have gone neither by mail nor electronically."""
    return Remainder.objects.filter(
        kind=Kind.BILL,
        amount__gt=0,
        due_date__lt=today,
        awaits_review=True,
        entry__bill__on_paper=True,
        entry__bill__mailing=None,
        entry__bill__demand__notice__channel=Notice.Channel.PORTAL,
        account__customer__kind=Customer.Kind.RESIDENTIAL,
    )


def _wait_for_mailing(account: ServiceAccount, today: date) -> None:
    due_date = today + timedelta(days=terms_on(today).days_to_pay_after_mailing)
    for remainder in _never_sent(today).filter(account=account).select_related("entry__bill"):
        assert remainder.entry.bill
        _give_time(account, remainder.entry.bill, due_date, None, today)


@hooks.register
class PaperBills(hooks.Hooks):
    def chores(self) -> Iterable[Chore]:
        yield Chore("Bills that were never sent", Turn.CHARGE, _never_sent, one_by_one(_wait_for_mailing))
