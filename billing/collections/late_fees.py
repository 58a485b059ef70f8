"""Late marks and their fees. The daily task adds them, and any change to the facts can take them away."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.notices.compose import Message
from accounts.quantities import in_percent
from accounts.sentences import say
from billing import hooks
from billing.autopay.models import AutopayDraft
from billing.collections.lateness import Lateness
from billing.collections.models import LatePayment
from billing.ledger.adjustments import cancellation_of
from billing.ledger.balances import sum_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Allocation, Kind, LedgerEntry, Purpose, Remainder
from billing.ledger.posting import has_had_final_bill, post, post_one
from billing.payments.models import Payment
from billing.rating.book import Book
from billing.rating.lines import ZERO
from billing.rating.schedules import Terms

# A payment or correction can reach back this far to undo what it shows to have been wrong.
REVISABLE = timedelta(days=400)


def bills_to_review(today: date) -> QuerySet[Remainder]:
    """A payment made in time and still clearing, or a draft that we have yet to make, puts the review off."""
    clearing = Payment.objects.filter(
        account=OuterRef("account"), status__in=Payment.IN_FLIGHT, paid_date__lte=OuterRef("due_date")
    )
    undrafted = AutopayDraft.objects.filter(account=OuterRef("account"), is_done=False, draft_date__lt=today)
    return Remainder.objects.filter(~Exists(clearing), ~Exists(undrafted), awaits_review=True, due_date__lt=today)


def review_due_dates(accounts: Sequence[ServiceAccount], today: date) -> None:
    """Most were plainly paid in time, and one query clears those. The rest are judged one by one."""
    by_id = {account.pk: account for account in accounts}
    passed = bills_to_review(today).filter(account__in=by_id)
    paid_late = Allocation.objects.filter(charge=OuterRef("pk"), credit__entry_date__gt=OuterRef("due_date"))
    suspect = passed.filter(Q(amount__gt=0) | Exists(paid_late)).exclude(account__in=hooks.prepaid(accounts))

    still_open = Q(pk__in=())
    for account_id, due_date in suspect.order_by("due_date").values_list("account", "due_date").distinct():
        assert due_date
        if not _judge(by_id[account_id], due_date, today):
            still_open |= Q(account=account_id, due_date=due_date)
    passed.exclude(still_open).update(awaits_review=False)


def _judge(account: ServiceAccount, due_date: date, today: date) -> bool:
    """Mark the due date if it was missed. Gives False if it is too soon to tell."""
    if account.late_payments.filter(due_date=due_date, amount__gt=0).exists():
        return True  # A fee is charged once for each due date.
    lateness = Lateness(account)
    if not lateness.is_a_bills_date(due_date):
        return True
    if not lateness.is_known(due_date, today):
        return False
    amount = lateness.amount(due_date)
    if not amount:
        return True

    late, _is_new = LatePayment.objects.update_or_create(
        account=account, due_date=due_date, defaults={"amount": amount}
    )
    record(account, None, f"Found {dollars(amount)} unpaid on {due_date}")
    fee = lateness.fee(due_date, amount)
    if fee:
        _charge(late, fee, lateness.percent(due_date), today)
    return True


def _charge(late: LatePayment, fee: Decimal, percent: Decimal, today: date) -> None:
    account = late.account
    figures = {"amount": late.amount, "due_date": late.due_date, "fee": fee}
    if fee * 100 + 1 > late.amount * percent:
        description = say(
            _("Late fee: %(percent)s of %(amount)s due %(due_date)s"), **figures, percent=in_percent(percent)
        )
    else:
        description = say(_("Late fee, as your bill stated it, on %(amount)s due %(due_date)s"), **figures)
    late.fee = post_one(account, today, description=description, amount=fee, **_fee_fields(late))
    late.save()
    paragraphs = [say(_("%(amount)s was still unpaid on %(due_date)s, so we added a late fee of %(fee)s."), **figures)]
    if has_had_final_bill(account):
        paragraphs.append(_("If you cannot pay it all, call us."))
    else:
        paragraphs.append(_("If you cannot pay it all, you may be able to spread it over your next bills."))
    message = Message("late_fee", _("Your bill was not paid on time"), paragraphs, account.url("payments"))
    send_with_statement(account, message, today)


def _fee_entries(late: LatePayment) -> QuerySet[LedgerEntry]:
    return late.account.ledger.filter(late_payment=late)


def _fee_fields(late: LatePayment) -> dict[str, object]:
    plan = f"late:{late.pk}"
    return {"kind": Kind.LATE_FEE, "source": f"{plan}/{_fee_entries(late).count()}", "plan": plan, "late_payment": late}


def charged_at_a_higher_percentage(book: Book, accounts: Collection[ServiceAccount]) -> Iterator[hooks.FeeTooHigh]:
    """Find the fees that superseded terms made too high. None is raised, since its bill printed it."""
    months = [version.first_month for version in book.superseding if isinstance(version, Terms)]
    if not months:
        return
    marks = LatePayment.objects.filter(account__in=accounts, fee__isnull=False, due_date__gte=min(months).day(1))
    in_order = marks.select_related("account", "fee").order_by("account", "due_date")
    for account, own in groupby(in_order, key=lambda late: late.account):
        lateness = Lateness(account, book=book)
        for late in own:
            if not lateness.is_a_bills_date(late.due_date):
                continue
            charged = sum_of(_fee_entries(late))
            right = lateness.fee(late.due_date, late.amount)
            if right < charged:
                yield hooks.FeeTooHigh(late.fee, charged=charged, right=right)


def revise_late_fees(account: ServiceAccount, today: date) -> None:
    """Lower each mark and its fee to what the facts now support. Nothing is ever raised."""
    marks = list(account.late_payments.filter(amount__gt=0, due_date__gte=today - REVISABLE).order_by("due_date"))
    if not marks:
        return
    lateness = Lateness(account)
    returns = list(account.ledger.filter(purpose=Purpose.PAYMENT, amount__gt=0).select_related("payment"))
    for late in marks:
        amount = lateness.amount(late.due_date)
        if returned_since := _returned_since(late, returns):
            # A later return does not raise the fee, so it must not hide a correction that lowers it either.
            amount = min(amount, Lateness(account, as_if_kept=returned_since).amount(late.due_date))
        if amount and lateness.last_day_to_pay(late.due_date) >= today:
            # They still have time after all, so that date will be judged again.
            account.remainders.filter(kind=Kind.BILL, due_date=late.due_date).update(awaits_review=True)
            amount = ZERO
        if amount < late.amount:
            _lower(late, amount, lateness.fee(late.due_date, amount), today)
            # The fee that has just gone was part of what was late afterwards.
            lateness = Lateness(account)


def _returned_since(late: LatePayment, returns: Sequence[LedgerEntry]) -> list[int]:
    """Give the ids of the payments that counted when the fee was charged, and have come back since."""
    if late.fee_id is None:
        return []
    since = [entry.payment for entry in returns if entry.pk > late.fee_id]
    return [payment.pk for payment in since if payment and payment.paid_date <= late.due_date]


def _lower(late: LatePayment, amount: Decimal, right_fee: Decimal, today: date) -> None:
    account = late.account
    record(account, None, f"Lowered what was late on {late.due_date} from {late.amount} to {amount}")
    overcharge = sum_of(_fee_entries(late)) - right_fee
    if late.fee and overcharge > 0:
        if right_fee:
            description = say(
                _("Late fee lowered: only %(amount)s was late on %(due_date)s"), amount=amount, due_date=late.due_date
            )
            post_one(account, today, description=description, amount=-overcharge, against=late.fee, **_fee_fields(late))
        else:
            post([cancellation_of(late.fee, today)])
            late.fee = None
    late.amount = max(amount, ZERO)
    late.save()
