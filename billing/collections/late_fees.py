from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars, number
from accounts.notices.compose import Message, notify
from accounts.periods import spell
from billing import hooks
from billing.autopay.models import AutopayDraft
from billing.bills.models import Bill
from billing.collections.models import LatePayment
from billing.disputes.models import withheld
from billing.ledger.adjustments import can_cancel
from billing.ledger.balances import unpaid_service_as_of
from billing.ledger.models import Allocation, Kind, Remainder
from billing.ledger.posting import post, post_one, reversal_of
from billing.payments.models import Payment
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import terms_on

# A payment or correction can reach back this far to undo a late fee.
REVISABLE = timedelta(days=400)


def bills_to_review(today: date) -> QuerySet[Remainder]:
    """A payment made in time and still clearing, or a draft that we have yet to make, puts the review off."""
    clearing = Payment.objects.filter(
        account=OuterRef("account"), status__in=Payment.IN_FLIGHT, paid_date__lte=OuterRef("due_date")
    )
    undrafted = AutopayDraft.objects.filter(account=OuterRef("account"), is_done=False, draft_date__lt=today)
    return Remainder.objects.filter(~Exists(clearing), ~Exists(undrafted), awaits_review=True, due_date__lt=today)


def review_due_dates(accounts: Sequence[ServiceAccount], today: date) -> None:
    by_id = {account.pk: account for account in accounts}
    bills = bills_to_review(today).filter(account__in=by_id)
    paid_late = Allocation.objects.filter(charge=OuterRef("pk"), credit__entry_date__gt=OuterRef("due_date"))
    suspect = bills.filter(Q(amount__gt=0) | Exists(paid_late)).exclude(account__in=hooks.prepaid(accounts))
    a_bills_date = Exists(Bill.objects.filter(account=OuterRef("account"), due_date=OuterRef("due_date")))
    suspect = suspect.filter(a_bills_date).order_by("due_date")
    for pk, due_date in suspect.values_list("account", "due_date").distinct():
        assert due_date
        _judge(by_id[pk], due_date, today)
    bills.update(awaits_review=False)


def _late_amount(account: ServiceAccount, due_date: date) -> Decimal:
    return max(unpaid_service_as_of(account, due_date, due_date) - withheld(account, due_date, due_date), ZERO)


def _judge(account: ServiceAccount, due_date: date, today: date) -> None:
    if not (amount := _late_amount(account, due_date)):
        return
    late, _ = LatePayment.objects.get_or_create(account=account, due_date=due_date, defaults={"amount": ZERO})
    if late.amount:
        return  # Once for each due date.
    _charge(late, amount, today)
    if late.fee:
        paragraphs = [
            f"{dollars(amount)} was still unpaid on {spell(due_date)}, "
            f"so we added a late fee of {dollars(late.fee.amount)}.",
            "If you cannot pay it all, you may be able to spread it over your next bills.",
        ]
        notify(account, Message("late_fee", "Your bill is past due", paragraphs, account.url("payments")), today)


def revise_late_fees(account: ServiceAccount, today: date) -> None:
    """A check that was mailed in time, or a bill that proves wrong, takes its late fee away."""
    for late in account.late_payments.filter(amount__gt=0, due_date__gte=today - REVISABLE).order_by("due_date"):
        if (amount := _late_amount(account, late.due_date)) < late.amount:
            was_waived = late.fee is not None and not can_cancel(late.fee)
            if late.fee and not was_waived:
                post([reversal_of(late.fee, f"{late.fee}, cancelled", today)])
            record(account, None, f"Lowered what was late on {late.due_date} from {late.amount} to {amount}")
            _charge(late, amount, today, with_fee=not was_waived)


def _charge(late: LatePayment, amount: Decimal, today: date, *, with_fee: bool = True) -> None:
    percent = terms_on(late.due_date).late_fee_percent
    late.amount = amount
    if with_fee:
        late.fee = None
    if with_fee and (fee := cents(amount * percent / 100)):
        plan = f"late:{late.pk}"
        late.fee = post_one(
            late.account,
            today,
            kind=Kind.LATE_FEE,
            source=f"{plan}/{late.account.ledger.filter(plan=plan).count()}",
            plan=plan,
            description=f"Late fee: {number(percent)}% of {dollars(amount)} due {spell(late.due_date)}",
            amount=fee,
        )
    late.save()
