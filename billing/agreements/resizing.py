"""Keeping an agreement the size of its debt, when that debt proves to be less or comes back."""

from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet, Subquery
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
from billing import hooks
from billing.agreements.agreeing import bring_back, end, start, tell
from billing.agreements.models import Agreement
from billing.agreements.wording import terms_in_words
from billing.ledger.balances import sum_of
from billing.ledger.models import Allocation, Kind, LedgerEntry, Purpose, Remainder
from billing.ledger.posting import has_had_final_bill, post_one
from billing.ledger.statement import debts_of
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import terms_on

Status = Agreement.Status


def truly_taken_over(agreement: Agreement) -> QuerySet[Allocation]:
    """Find what it settled of the charges before it. It takes no deposit, so credit that went to one was left over."""
    account = agreement.account
    taken_over = account.ledger.filter(agreement=agreement, purpose=Purpose.AGREED_DEBT, amount__lt=0)
    first_id = taken_over.order_by("pk").values("pk")[:1]
    on_older_charges = account.allocations.filter(credit__in=taken_over, charge__lt=Subquery(first_id))
    return on_older_charges.exclude(charge__kind=Kind.DEPOSIT)


def give_back_what_was_not_owed(agreement: Agreement, today: date) -> None:
    """A charge that the agreement took over may since have been corrected, canceled or found to be paid.

    The installments and the down payment each fall by their share. The down payment's share is simply left as credit.
    """
    account = agreement.account
    own = list(account.ledger.filter(agreement=agreement, purpose=Purpose.AGREED_DEBT).order_by("pk"))
    taken_over = [entry for entry in own if entry.amount < 0]
    if not (taken_over and agreement.unbilled):
        return
    not_owed = -sum(entry.amount for entry in taken_over) - sum_of(truly_taken_over(agreement))
    instalments_share = 1 - agreement.down_payment / agreement.amount
    to_give_back = min(cents(not_owed * instalments_share) - agreement.lowered_by, agreement.unbilled)

    for entry in taken_over:
        given_back = [each.amount for each in own if each.against_id == entry.pk]
        amount = min(to_give_back, -entry.amount - sum(given_back))
        if amount > 0:
            _lower(agreement, entry, amount, len(given_back), today)
            to_give_back -= amount


def _lower(agreement: Agreement, taken_over: LedgerEntry, amount: Decimal, serial: int, today: date) -> None:
    post_one(
        agreement.account,
        today,
        kind=Kind.DEFERRAL,
        source=f"{agreement.plan}/lowered:{taken_over.pk}/{serial}",
        description=_("Taken off the installments of your payment agreement"),
        amount=amount,
        against=taken_over,
        **taken_over.links,
    )
    agreement.lowered_by += amount
    agreement.save()
    record(agreement.account, None, f"Lowered {agreement} by {dollars(amount)}", "That much proved not to be owed")


def take_in_what_came_back(old: Agreement, today: date) -> None:
    """What lowered an agreement, or paid it off, can itself prove wrong. The debt then goes back into installments.

    A fresh agreement, with nothing down, spreads it over the bills that the old one had left to run.
    """
    account = old.account
    if old.status not in (Status.ACTIVE, Status.COMPLETED):
        return
    came_back, amount = _debt_that_came_back(old)
    if amount <= terms_on(today).smallest_debt:
        return
    bills_left = old.instalment_count - account.bills.filter(revision=0, issue_date__gt=old.start_date).count()
    if bills_left < 1 or has_had_final_bill(account) or hooks.objection(account, ["agreement"], today):
        return

    rest = old.unbilled
    if old.status == Status.ACTIVE:
        end(old, Status.RENEGOTIATED, today)
    rest_entry = bring_back(old, rest, today, tag="resized", description=_("Rest of your earlier agreement"))
    new = Agreement(
        account=account,
        amount=rest + amount,
        down_payment=ZERO,
        down_payment_date=today,
        instalment_count=bills_left,
        start_date=today,
        began_in_error=old.began_in_error,
        # This neither uses up the customer's one change of terms, nor gives it back.
        replaces=old if old.replaces_id else None,
    )
    new.terms = terms_in_words(new)
    start(new, today, charge_ids=[*came_back, *([rest_entry.pk] if rest_entry else [])])
    record(account, None, f"Replaced {old} with {new}, for {dollars(new.amount)}", "Debt that had left it came back")
    why = _("%(amount)s that had come off your payment agreement is owed after all, so it is back in installments.")
    paragraphs = [why % {"amount": dollars(amount)}, *new.terms.split("\n")]
    tell(new, _("Your payment agreement has new terms"), paragraphs, today)


def _debt_that_came_back(agreement: Agreement) -> tuple[list[int], Decimal]:
    """Give the ids of those charges, and how much of them the agreement would still have held."""
    account = agreement.account
    own = list(account.ledger.filter(agreement=agreement).order_by("pk"))
    cuts = [entry for entry in own if entry.amount > 0 and entry.purpose in (Purpose.AGREED_DEBT, Purpose.PAID_OFF)]
    if not cuts:
        return [], ZERO

    # A bill or credit from before the last cut was too generous, or the payment that paid it off was returned.
    puts_right = Q(kind__in=(Kind.BILL, Kind.REVERSAL), entry__against__gt=own[0].pk, entry__against__lt=cuts[-1].pk)
    is_unpaid_again = Q(entry__agreement=agreement, entry__purpose=Purpose.PAID_OFF)
    charges = Remainder.objects.filter(
        (puts_right & Q(pk__gt=cuts[-1].pk)) | is_unpaid_again, account=account, amount__gt=0
    )
    unpaid = dict(charges.values_list("pk", "amount"))
    if not unpaid:
        return [], ZERO
    not_being_paid = sum(unpaid.values(), ZERO) - debts_of(account).on_its_way
    return list(unpaid), min(not_being_paid, sum((entry.amount for entry in cuts), ZERO))
