from collections.abc import Collection, Iterable
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.bills.models import Bill
from billing.disputes.models import Dispute, withheld_from
from billing.ledger.adjustments import adjust
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on

Status = Dispute.Status


def check_disputable(bill: Bill) -> None:
    if bill.replaced_by:
        raise Refusal("bill_replaced", "This bill was cancelled. Dispute the one that replaced it.")
    same_period = bill.account.disputes.filter(bill__start_date=bill.start_date, status=Status.OPEN)
    if bill.disputes.exists() or same_period.exists():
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
        raise Refusal("bad_amount", say(_("You can dispute up to this bill's charges of %(most)s."), most=bill.total))
    dispute = Dispute.objects.create(
        account=account, bill=bill, amount=amount, withheld=amount, complaint=complaint, opened_date=today
    )
    record(account, by, f"Disputed {dollars(amount)} of the {bill.month.name} bill", complaint)
    notify(account, Message("dispute", "We are looking into your bill", [standing_of(dispute)], _link(dispute)), today)
    hooks.reconsider(account, today)
    return dispute


def standing_of(dispute: Dispute) -> str:
    told = _(
        "You disputed %(disputed)s of your %(month)s bill. While we look into it, that much of what you owe brings no "
        "late fee and no cut-off, and autopay leaves it. The rest is due as usual."
    )
    return say(told, disputed=dispute.amount, month=dispute.bill.month.name)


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
    days_to_pay = 0 if status == Status.WITHDRAWN else terms_on(today).days_to_pay
    dispute.status = status
    dispute.answer = answer
    dispute.closed_date = today
    dispute.withheld = dispute.withheld - credit
    dispute.protected_to_date = today + timedelta(days=days_to_pay)
    dispute.save()
    record(account, by, f"Closed {dispute}: {dispute.get_status_display()}", answer)

    if credit:
        standing_bill = account.bills.standing().get(start_date=bill.start_date)
        entry = standing_bill.entries.get(kind=Kind.BILL)
        adjust(account, -credit, f"Credit on your {bill.month.name} bill", by, answer, today, against=entry)
    hooks.reconsider(account, today)
    if status != Status.WITHDRAWN:
        paragraphs = [answer, _("If you disagree, you can ask the Oklahoma Corporation Commission to review it.")]
        message = Message("dispute_closed", _("Our answer about your bill"), paragraphs, _link(dispute))
        send_with_statement(account, message, today)
    return dispute


def _link(dispute: Dispute) -> str:
    return dispute.bill.get_absolute_url()


@hooks.register
class Disputes(hooks.Hooks):
    only_with = (Dispute,)

    def withheld(self, accounts: Collection[ServiceAccount]) -> Iterable[tuple[int, hooks.Withheld]]:
        return withheld_from([account.pk for account in accounts]) if accounts else ()

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        for dispute in account.disputes.filter(status=Status.OPEN):
            yield hooks.Alert("info", standing_of(dispute), _link(dispute), "See the bill", hooks.AlertKind.DISPUTE)

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        text = "If a bill is wrong, dispute it. We never cut off over a disputed amount."
        yield hooks.Alert("info", text, account.url("bills"), "See your bills", hooks.AlertKind.DISPUTE)
