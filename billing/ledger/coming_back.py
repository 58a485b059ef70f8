"""Debt that a plan gave up because of a payment, credit or correction which has itself proved wrong."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet

from accounts.customers.models import ServiceAccount
from billing.ledger.models import Kind, LedgerEntry, Purpose
from billing.ledger.setting_aside import Unpaid, first_of, unpaid_charges
from billing.rating.lines import ZERO


def debt_that_came_back(account: ServiceAccount, cuts: Sequence[LedgerEntry], today: date) -> list[Unpaid]:
    """`cuts` are the entries by which the plan gave debt up. Gives what it would still have held, as it is now owed.

    Only today's news counts. After today, the customer has been told to pay it like any other debt.
    """
    news = account.ledger.filter(entry_date=today, amount__gt=0, against__isnull=False).exclude(kind=Kind.DEFERRAL)
    if not cuts or not news.exists():
        return []

    cut_by_payments: defaultdict[LedgerEntry, Decimal] = defaultdict(Decimal)
    corrections: set[int] = set()
    for cut in cuts:
        for undoing in _undoings(cut, news.filter(pk__gt=cut.pk)):
            if undoing.purpose == Purpose.PAYMENT:
                cut_by_payments[undoing] += cut.amount
            else:
                corrections.add(undoing.pk)
    returned = sum((min(entry.amount, cut) for entry, cut in cut_by_payments.items()), ZERO)

    unpaid = [each for each in unpaid_charges(account) if not is_down_payment_to_come(each, today)]
    # All that comes back through our own mistake is taken in.
    corrected = [each for each in unpaid if each.charge.pk in corrections]
    # A returned payment never paid anything, so any charge may be unpaid again. The plan's own come first.
    others = [each for each in unpaid if each.charge.pk not in corrections]
    others.sort(key=lambda each: each.charge.entry not in cuts)
    most = sum((cut.amount for cut in cuts), ZERO)
    return [*corrected, *first_of(others, min(returned, most))]


def _undoings(cut: LedgerEntry, news: QuerySet[LedgerEntry]) -> QuerySet[LedgerEntry]:
    """Find the news that takes back whatever led to one cut."""
    cause = _cause_of(cut)
    takes_it_back = Q(pk__in=())
    if cause and cause.kind == Kind.BILL and cause.bill:
        takes_it_back = Q(kind=Kind.BILL, bill__start_date=cause.bill.start_date)
    elif cause:
        takes_it_back = Q(against=cause)
    if cut.purpose == Purpose.PAID_OFF:
        # Any of the payments since the agreement began may have built up the credit that paid it off.
        began = LedgerEntry.objects.filter(account=cut.account_id, agreement=cut.agreement_id).earliest("pk")
        takes_it_back |= Q(purpose=Purpose.PAYMENT, against__gt=began.pk, against__lt=cut.pk)
    return news.filter(takes_it_back)


def _cause_of(cut: LedgerEntry) -> LedgerEntry | None:
    """Find the bill, payment or credit that was posted just before it."""
    is_own_event = Q(kind__in=(Kind.BILL, Kind.PAYMENT)) | Q(kind=Kind.ADJUSTMENT, bill=None)
    before = LedgerEntry.objects.filter(is_own_event, account=cut.account_id, pk__lt=cut.pk)
    return before.filter(posted_at__date=cut.entry_date).order_by("pk").last()


def is_down_payment_to_come(unpaid: Unpaid, today: date) -> bool:
    return unpaid.charge.entry.purpose == Purpose.DOWN_PAYMENT and today <= (unpaid.charge.due_date or date.max)
