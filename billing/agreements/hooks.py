from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.db.models import F, QuerySet
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.sentences import say
from billing import hooks
from billing.agreements.agreeing import active_agreement, down_payment_owed
from billing.agreements.down_payments import follow_postponement
from billing.agreements.models import Agreement
from billing.agreements.reviewing import break_if_unpaid, review_agreements
from billing.bills.drafting import Draft, Extra
from billing.chores import Chore, Turn, one_by_one
from billing.ledger.models import Kind, Remainder

Status = Agreement.Status


def _behind(today: date) -> QuerySet[Remainder]:
    return Remainder.objects.filter(amount__gt=0, due_date__lt=today, account__agreements__status=Status.ACTIVE)


def _billed_in_full(today: date) -> QuerySet[Agreement]:
    return Agreement.objects.filter(status=Status.ACTIVE, instalments_billed=F("instalment_count"))


def _bill_instalment(agreement: Agreement, draft: Draft) -> None:
    if draft.is_final:
        amount = agreement.unbilled
        agreement.instalments_billed = agreement.instalment_count
        description = _("Payment agreement: the rest")
    else:
        amount, description = agreement.take_next_instalment()
    agreement.save()
    draft.extras.append(
        Extra(Kind.DEFERRAL, "agreement", description, amount, plan=agreement.plan, agreement_id=agreement.pk)
    )
    remark = _(
        "%(amount)s of your payment agreement is still to be billed. "
        "To keep the agreement, pay this bill by its due date."
    )
    draft.remarks.append(say(remark, amount=agreement.unbilled))


@hooks.register
class Agreements(hooks.Hooks):
    only_with = (Agreement,)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        new = {draft.account.pk: draft for draft in drafts if not draft.replaces}
        for agreement in Agreement.objects.filter(account__in=new, status=Status.ACTIVE):
            if agreement.unbilled:
                _bill_instalment(agreement, new[agreement.account_id])

    def next_bill_extras(self, account: ServiceAccount, charges: Decimal) -> Iterable[tuple[str, Decimal]]:
        agreement = active_agreement(account)
        if agreement and agreement.unbilled:
            yield _("Payment agreement installment"), agreement.next_instalment

    def due_date_moved(self, account: ServiceAccount, from_date: date, to_date: date, today: date) -> None:
        follow_postponement(account, to_date, today)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        review_agreements(account, today)

    def holds(self, account: ServiceAccount, today: date) -> Iterable[hooks.Hold]:
        if active_agreement(account):
            yield hooks.Hold("agreement", _("You have a payment agreement."))

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        agreement = active_agreement(account)
        if agreement is None:
            return
        if owed := down_payment_owed(agreement):
            text = _("To keep your payment agreement, pay %(amount)s by %(due_date)s.")
            figures = {"amount": owed, "due_date": agreement.down_payment_date}
            yield hooks.Alert(
                "warning",
                say(text, **figures),
                f"{account.url('pay')}?amount={owed}",
                _("Pay now"),
                hooks.AlertKind.AGREEMENT_BEHIND,
            )
        elif agreement.unbilled:
            text = _(
                "You have a payment agreement. %(unbilled)s of it is still to be billed, "
                "and %(next_installment)s goes on your next bill."
            )
            figures = {"unbilled": agreement.unbilled, "next_installment": agreement.next_instalment}
            yield hooks.Alert(
                "info",
                say(text, **figures),
                account.url("agreement"),
                _("See your agreement"),
                hooks.AlertKind.AGREEMENT,
            )

    def chores(self) -> Iterable[Chore]:
        yield Chore("Broken agreements", Turn.FOLLOW_UP, _behind, one_by_one(break_if_unpaid))
        yield Chore("Completed agreements", Turn.FOLLOW_UP, _billed_in_full, one_by_one(review_agreements))
