from decimal import Decimal

from django.db.models import Sum
from django.http import HttpResponse

from accounts.downloads import pdf
from accounts.figures import dollars
from accounts.paper import Paper
from accounts.periods import spell
from accounts.refusals import Refusal
from billing.ledger.models import Purpose
from billing.payments.models import Payment
from billing.payments.outcomes import SIMULATED
from billing.payments.payers import Person
from billing.rating.lines import cents


def applied_to(payment: Payment) -> list[tuple[str, Decimal]]:
    """What the payment has settled. Any rest is credit."""
    if payment.status != Payment.Status.POSTED:
        return []
    own = payment.account.allocations.filter(credit__payment=payment, credit__purpose=Purpose.PAYMENT)
    settled = own.exclude(charge__purpose=Purpose.PAYMENT)
    sums = settled.values_list("charge", "charge__description").annotate(Sum("amount")).order_by("charge")
    parts = [(description, cents(amount)) for _, description, amount in sums if cents(amount)]
    rest = payment.amount - sum(amount for _, amount in parts)
    return [*parts, ("Kept as credit", rest)] if rest > 0 else parts


def receipt_pdf(payment: Payment, reader: Person | None = None) -> HttpResponse:
    """With no reader, it has the mailing address and does not name a saved method."""
    if payment.status != Payment.Status.POSTED:
        raise Refusal("not_paid", "There is a receipt only for a payment that has cleared.")
    account = payment.account
    sees_address = reader is None or reader.rights.sees_mailing_address
    address = account.postal_address if sees_address else str(account.premises)
    how = reader.how(payment) if reader else payment.how
    paper = Paper(f"Receipt {payment.pk}")
    paper.start_letter(account.customer.name, address, [f"Account {account}", f"Receipt {payment.pk}"])
    paper.heading(f"We received {dollars(payment.amount)}")
    paper.paragraph(f"{how}, {spell(payment.paid_date)}. {SIMULATED * payment.is_simulated}")
    paper.figures([(what, dollars(amount)) for what, amount in applied_to(payment)], (80, 20))
    return pdf(paper.finish(), f"receipt-{payment.pk}")
