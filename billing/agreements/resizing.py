"""Keeping an agreement the size of its debt, when that debt proves to be less or comes back."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
from billing import hooks
from billing.agreements.agreeing import bring_back, end, start, tell
from billing.agreements.models import Agreement
from billing.agreements.wording import terms_in_words
from billing.ledger.balances import sum_of
from billing.ledger.models import Kind, LedgerEntry, Purpose
from billing.ledger.posting import has_had_final_bill
from billing.ledger.setting_aside import give_back, truly_set_aside
from billing.ledger.statement import debts_of
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import terms_on

Status = Agreement.Status


def taken_over_by(agreement: Agreement) -> QuerySet[LedgerEntry]:
    return agreement.account.ledger.filter(agreement=agreement, purpose=Purpose.AGREED_DEBT, amount__lt=0)


def give_back_what_was_not_owed(agreement: Agreement, today: date) -> None:
    """A charge that the agreement took over may since have been corrected, canceled or found to be paid.

    The installments and the down payment each fall by their share. The down payment's share is simply left as credit.
    """
    if not agreement.unbilled:
        return
    taken_over = taken_over_by(agreement)
    not_owed = -sum_of(taken_over) - sum_of(truly_set_aside(taken_over))
    instalments_share = 1 - agreement.down_payment / agreement.amount
    amount = min(cents(not_owed * instalments_share) - agreement.lowered_by, agreement.unbilled)
    if amount > 0:
        give_back(taken_over, amount, _("Taken off the installments of your payment agreement"), today)
        agreement.lowered_by += amount
        agreement.save()
        record(agreement.account, None, f"Lowered {agreement} by {dollars(amount)}", "That much proved not to be owed")


def take_in_what_came_back(old: Agreement, today: date) -> None:
    """What lowered an agreement, or paid it off, can itself prove wrong. The debt then goes back into installments.

    A fresh agreement spreads it over the bills that the old one had left to run.
    """
    account = old.account
    if old.status not in (Status.ACTIVE, Status.COMPLETED):
        return
    amount, charge_ids = _debt_that_came_back(old, today)
    if amount <= terms_on(today).smallest_debt:
        return
    bills_left = old.instalment_count - account.bills.filter(revision=0, issue_date__gt=old.start_date).count()
    if bills_left < 1 or has_had_final_bill(account) or hooks.objection(account, ["agreement"], today):
        return
    if account.cut_offs.filter(closed_date=None).exists():
        return  # It would have been broken by now.

    new = _replace(old, amount, charge_ids, bills_left, today)
    record(account, None, f"Replaced {old} with {new}, for {dollars(new.amount)}", "Debt that had left it came back")
    why = _("%(amount)s that had come off your payment agreement is owed after all, so it is back in installments.")
    paragraphs = [why % {"amount": dollars(amount)}, *new.terms.split("\n")]
    tell(new, _("Your payment agreement has new terms"), paragraphs, today)


def _replace(old: Agreement, came_back: Decimal, charge_ids: set[int], bills_left: int, today: date) -> Agreement:
    """Any of the old down payment that is not yet due stays a down payment, on its own date."""
    account = old.account
    down = account.remainders.filter(
        entry__agreement=old, entry__purpose=Purpose.DOWN_PAYMENT, amount__gt=0, due_date__gte=today
    ).first()
    down_payment = down.amount if down and not debts_of(account).on_its_way else ZERO
    if down and down_payment:
        charge_ids = charge_ids | {down.pk}

    rest = old.unbilled
    if old.status == Status.ACTIVE:
        end(old, Status.RENEGOTIATED, today)
    if entry := bring_back(old, rest, today, tag="resized", description=_("Rest of your earlier agreement")):
        charge_ids = charge_ids | {entry.pk}

    new = Agreement(
        account=account,
        amount=down_payment + rest + came_back,
        down_payment=down_payment,
        down_payment_date=old.down_payment_date if down_payment else today,
        instalment_count=bills_left,
        start_date=today,
        began_in_error=old.began_in_error,
        # This neither uses up the customer's one change of terms, nor gives it back.
        replaces=old if old.replaces_id else None,
    )
    new.terms = terms_in_words(new)
    start(new, today, charge_ids=charge_ids)
    return new


def _debt_that_came_back(agreement: Agreement, today: date) -> tuple[Decimal, set[int]]:
    """Give how much the agreement would still have held, and the ids of the charges that it is now owed as.

    Only today's news counts. After today, the customer has been told to pay it like any other debt.
    """
    account = agreement.account
    cuts = account.ledger.filter(agreement=agreement, amount__gt=0, purpose__in=(Purpose.AGREED_DEBT, Purpose.PAID_OFF))
    cut_by: defaultdict[LedgerEntry | None, Decimal] = defaultdict(Decimal)
    for cut in cuts:
        cut_by[_cause_of(cut)] += cut.amount

    unpaid = account.remainders.filter(amount__gt=0).exclude(kind=Kind.DEPOSIT)
    is_down_payment_to_come = Q(entry__purpose=Purpose.DOWN_PAYMENT, due_date__gte=today)
    amount = ZERO
    charges: dict[int, Decimal] = {}
    for cause, cut_amount in cut_by.items():
        undoing = account.ledger.filter(against=cause, entry_date=today, amount__gt=0).exclude(kind=Kind.DEFERRAL)
        if cause is None or not undoing.exists():
            continue
        if cause.purpose == Purpose.PAYMENT:
            # A returned payment never paid anything, so any charge may be the one that is unpaid again.
            amount += min(cut_amount, sum_of(undoing))
            owed_as = unpaid.exclude(is_down_payment_to_come)
        else:
            amount += cut_amount
            owed_as = unpaid.filter(entry__in=undoing)
        charges |= dict(owed_as.values_list("pk", "amount"))

    if not charges:
        return ZERO, set()
    not_being_paid = sum(charges.values(), ZERO) - debts_of(account).on_its_way
    return min(amount, not_being_paid), set(charges)


def _cause_of(cut: LedgerEntry) -> LedgerEntry | None:
    """Find the bill, payment or credit that was posted just before the agreement was lowered or paid off."""
    is_own_event = Q(kind__in=(Kind.BILL, Kind.PAYMENT)) | Q(kind=Kind.ADJUSTMENT, bill=None)
    before = LedgerEntry.objects.filter(is_own_event, account=cut.account_id, pk__lt=cut.pk)
    return before.filter(posted_at__date=cut.entry_date).order_by("pk").last()
