"""Keeping an agreement the size of its debt, when that debt proves to be less or comes back."""

from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
from accounts.sentences import say
from billing import hooks
from billing.agreements.agreeing import bring_back, end, start, tell
from billing.agreements.models import Agreement
from billing.agreements.wording import terms_in_words, terms_of
from billing.ledger.balances import sum_of
from billing.ledger.coming_back import debt_that_came_back, is_down_payment_to_come
from billing.ledger.models import LedgerEntry, Purpose
from billing.ledger.posting import has_had_final_bill
from billing.ledger.setting_aside import Unpaid, give_back, total_of, truly_set_aside, unpaid_charges
from billing.rating.lines import cents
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
    cuts = account.ledger.filter(agreement=old, amount__gt=0, purpose__in=(Purpose.AGREED_DEBT, Purpose.PAID_OFF))
    came_back = debt_that_came_back(account, list(cuts), today)
    amount = total_of(came_back)
    if amount <= terms_on(today).smallest_debt:
        return
    bills_left = old.instalment_count - account.bills.filter(revision=0, issue_date__gt=old.start_date).count()
    if bills_left < 1 or has_had_final_bill(account) or hooks.objection(account, ["agreement"], today):
        return
    if account.cut_offs.filter(closed_date=None).exists():
        return  # It would have been broken by now.

    new = _replace(old, came_back, bills_left, today)
    record(account, None, f"Replaced {old} with {new}, for {dollars(new.amount)}", "Debt that had left it came back")
    why = _("%(amount)s is owed after all, so we have put it back into your installments.")
    paragraphs = [say(why, amount=amount), *terms_of(new)]
    tell(new, _("Your payment agreement has new terms"), paragraphs, today)


def _replace(old: Agreement, came_back: list[Unpaid], bills_left: int, today: date) -> Agreement:
    """Any of the old down payment that is not yet due stays a down payment, on its own date."""
    account = old.account
    down = [each for each in unpaid_charges(account) if is_down_payment_to_come(each, today)]
    down_payment = total_of(down)
    charges = [*down, *came_back]

    rest = old.unbilled
    if old.status == Status.ACTIVE:
        end(old, Status.RENEGOTIATED, today)
    if entry := bring_back(old, rest, today, tag="resized", description=_("Rest of your earlier agreement")):
        charges.append(Unpaid(account.remainders.get(entry=entry), rest))

    new = Agreement(
        account=account,
        amount=total_of(charges),
        down_payment=down_payment,
        down_payment_date=old.down_payment_date if down_payment else today,
        instalment_count=bills_left,
        start_date=today,
        began_in_error=old.began_in_error,
        # This neither uses up the customer's one change of terms, nor gives it back.
        replaces=old if old.replaces_id else None,
    )
    new.terms = terms_in_words(new)
    start(new, today, charges=charges)
    return new
