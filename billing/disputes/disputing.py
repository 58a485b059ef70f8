from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import spell
from accounts.refusals import Refusal
from billing import hooks
from billing.bills.models import Bill
from billing.disputes.models import Dispute
from billing.ledger.adjustments import adjust
from billing.ledger.models import LedgerEntry
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on

Status = Dispute.Status


def check_disputable(bill: Bill) -> None:
    if bill.replaced_by:
        raise Refusal("bill_replaced", "This bill was cancelled. Dispute the one that replaced it.")
    if bill.disputes.exists():
        raise Refusal(
            "already_disputed",
            "This bill has been disputed once. If you still disagree, call us, "
            "or ask the Oklahoma Corporation Commission to review it.",
        )


@transaction.atomic
def open_dispute(bill: Bill, amount: Decimal, complaint: str, by: User, today: date) -> Dispute:
    account = bill.account.lock()
    bill = account.bills.get(pk=bill.pk)
    check_disputable(bill)
    if not 0 < amount <= bill.total:
        raise Refusal("bad_amount", f"You can dispute up to this bill's charges of {dollars(bill.total)}.")
    unpaid = account.remainders.get(entry__source=f"bill:{bill.pk}").amount
    dispute = Dispute.objects.create(
        account=account, bill=bill, amount=amount, withheld=min(amount, unpaid), complaint=complaint, opened_date=today
    )
    record(account, by, f"Disputed {dollars(amount)} of the {bill.month.name} bill", complaint)
    notify(account, Message("dispute", "We are looking into your bill", [standing_of(dispute)], _link(dispute)), today)
    hooks.reconsider(account, today)
    return dispute


def standing_of(dispute: Dispute) -> str:
    about = f"You disputed {dollars(dispute.amount)} of your {dispute.bill.month.name} bill."
    if not dispute.withheld:
        return f"{about} It has been paid, so anything we got wrong will come back as a credit."
    return (
        f"{about} While we look into it you need not pay {dollars(dispute.withheld)}: "
        "it brings no late fee and no cut-off. The rest is due as usual."
    )


@transaction.atomic
def close_dispute(dispute: Dispute, status: str, answer: str, by: User, today: date, credit: Decimal = ZERO) -> Dispute:
    """Whatever is still owed gets a bill's time to pay, unless the customer withdrew."""
    account = dispute.account.lock()
    dispute = account.disputes.get(pk=dispute.pk)
    bill = dispute.bill
    if dispute.status != Status.OPEN:
        raise Refusal("dispute_closed", "This dispute is already closed.")
    if credit > dispute.amount or (credit and status != Status.UPHELD):
        raise Refusal("bad_amount", f"Only an upheld dispute gets a credit, of up to {dollars(dispute.amount)}.")
    if status == Status.UPHELD and not (credit or bill.replaced_by):
        raise Refusal("no_remedy", "To uphold it, rebill the period first or give a credit.")
    dispute.status, dispute.answer, dispute.closed_date = status, answer, today
    dispute.withheld = max(dispute.withheld - credit, ZERO)
    dispute.protected_to_date = today + timedelta(days=0 if status == Status.WITHDRAWN else terms_on(today).days_to_pay)
    dispute.save()
    record(account, by, f"Closed {dispute}: {dispute.get_status_display()}", answer)
    if credit:
        entry = None if bill.replaced_by else LedgerEntry.objects.get(source=f"bill:{bill.pk}")
        adjust(account, -credit, f"Credit on your {bill.month.name} bill", by, answer, today, against=entry)
    if status != Status.WITHDRAWN:
        owed = dispute.withheld and not bill.replaced_by
        paragraphs = [
            answer,
            f"If you held back {dollars(dispute.withheld)}, pay it by {spell(dispute.protected_to_date)}."
            if owed
            else "",
            "If you disagree, you can ask the Oklahoma Corporation Commission to review it.",
        ]
        notify(account, Message("dispute_closed", "Our answer about your bill", paragraphs, _link(dispute)), today)
    return dispute


def _link(dispute: Dispute) -> str:
    return dispute.bill.get_absolute_url()


@hooks.register
class Disputes(hooks.Hooks):
    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        for dispute in account.disputes.filter(status=Status.OPEN):
            yield hooks.Alert("info", standing_of(dispute), _link(dispute), "See the bill")

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        text = "If a bill is wrong, dispute it. We never cut off over a disputed amount."
        yield hooks.Alert("info", text, account.url("bills"), "See your bills")
