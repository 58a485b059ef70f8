"""A down payment is never due before the debt was, so it follows when that debt's due date is put off."""

from datetime import date

from django.db.models import Min

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from billing.agreements.models import Agreement
from billing.agreements.resizing import taken_over_by
from billing.agreements.wording import terms_in_words
from billing.ledger.models import Kind, Postponement, Purpose
from billing.ledger.postponing import postpone

Status = Agreement.Status


def follow_postponement(account: ServiceAccount, to_date: date, today: date) -> None:
    agreement = account.agreements.order_by("pk").last()
    if agreement is None or agreement.status not in (Status.ACTIVE, Status.BROKEN):
        return
    down_payment = account.ledger.filter(agreement=agreement, kind=Kind.DEFERRAL, purpose=Purpose.DOWN_PAYMENT)
    due_date = down_payment.values_list("remainder__due_date", flat=True).first()
    if due_date is None:
        return

    debt_due_date = taken_over_by(agreement).aggregate(first=Min("against__remainder__due_date"))["first"]
    if due_date < to_date and debt_due_date == to_date:
        # This calls us again, once the ledger has the new date.
        reason = Postponement.Reason(account.postponements.latest("pk").reason)
        postpone(account, from_date=due_date, to_date=to_date, reason=reason, by=None, today=today)
    elif due_date != agreement.down_payment_date:
        agreement.down_payment_date = due_date
        agreement.terms = terms_in_words(agreement)
        agreement.save()
        record(account, None, f"Moved the down payment of {agreement} to {due_date}")
