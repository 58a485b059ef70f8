"""Putting right an agreement that was broken, or begun, because of a mistake."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.sentences import say
from billing import hooks
from billing.agreements.agreeing import bring_back, tell
from billing.agreements.models import Agreement
from billing.agreements.resizing import taken_over_by
from billing.agreements.wording import terms_in_words
from billing.collections.demands import paid_toward
from billing.ledger.balances import sum_of
from billing.ledger.models import Kind, PaymentDemand, Purpose
from billing.ledger.posting import has_had_final_bill, is_reversed, post, reversal_of
from billing.ledger.setting_aside import truly_set_aside
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on

Status = Agreement.Status


def restore(agreement: Agreement, today: date) -> None:
    """It was never really broken. It goes on, unless its debt has gone elsewhere since."""
    account = agreement.account
    record(account, None, f"Restored {agreement}", "Nothing had really been missed")
    successor = account.agreements.filter(pk__gt=agreement.pk).order_by("pk").first()
    sorry = _("You had kept to your payment agreement, and we were wrong to end it. We are sorry.")

    if not (successor or has_had_final_bill(account) or hooks.prepaid([account])):
        news = _resume(agreement, today)
        tell(agreement, _("Your payment agreement is back on"), [sorry, *news], today)
        return

    agreement.status = Status.COMPLETED
    agreement.save()
    news = [_("It is off your record.")]
    if successor:
        news += _excuse_successor(successor, today)
    elif has_had_final_bill(account):
        _put_rest_on_final_bill(agreement, today)
    tell(agreement, _("Ending your payment agreement was our mistake"), [sorry, *news], today)


def _resume(agreement: Agreement, today: date) -> list[str]:
    """Each bill since it broke would have had an installment. Those now fall due with the next bill."""
    account = agreement.account
    with_instalment = account.ledger.filter(agreement=agreement, bill__isnull=False).values("bill")
    bills_since = account.bills.filter(revision=0, issue_date__gte=agreement.end_date)
    skipped_count = bills_since.exclude(pk__in=with_instalment).count()

    _reverse(agreement, Purpose.CALLED_IN, _("Payment agreement restored"), today)
    agreement.status = Status.ACTIVE
    agreement.end_date = None
    skipped = ZERO
    while skipped_count and agreement.unbilled:
        amount, description = agreement.take_next_instalment()
        bring_back(agreement, amount, today, tag=f"skipped:{agreement.instalments_billed}", description=description)
        skipped += amount
        skipped_count -= 1
    agreement.save()

    if not skipped:
        return []
    catching_up = _("Your bills since then left out %(amount)s of installments, which we have now added.")
    return [say(catching_up, amount=skipped)]


def _put_rest_on_final_bill(agreement: Agreement, today: date) -> None:
    account = agreement.account
    assert account.move_out_date
    final_bill = account.remainders.filter(kind=Kind.BILL, entry__bill__end_date=account.move_out_date)
    due_date = final_bill.order_by("pk").values_list("due_date", flat=True).first()
    rest = _reverse(agreement, Purpose.CALLED_IN, _("Payment agreement restored"), today)
    bring_back(agreement, rest, today, tag="final", description=_("Payment agreement: the rest"), due_date=due_date)


def _excuse_successor(successor: Agreement, today: date) -> list[str]:
    """It was needed only because we ended the one before. Its terms stand, but it needs no second down payment."""
    successor.began_in_error = True
    successor.save()
    is_still_to_start = successor.status in (Status.ACTIVE, Status.BROKEN) and not successor.instalments_billed
    if not is_still_to_start or successor.offered_by_id or not successor.down_payment:
        return []

    dropped = _reverse(successor, Purpose.DOWN_PAYMENT, _("Payment agreement: no down payment is needed"), today)
    if successor.status == Status.BROKEN:
        # It is now part of the rest, which was called in.
        description = _("Payment agreement ended: the rest is due")
        bring_back(
            successor,
            dropped,
            today,
            tag="down:called-in",
            description=description,
            due_date=successor.end_date,
            purpose=Purpose.CALLED_IN,
        )
    successor.down_payment = ZERO
    successor.terms = terms_in_words(successor)
    successor.save()
    news = _("The agreement that you made afterward needs no down payment of %(amount)s.")
    return [say(news, amount=dropped)]


def _reverse(agreement: Agreement, purpose: Purpose, description: str, today: date) -> Decimal:
    """Take back what the agreement has charged for one purpose, and give how much that was."""
    charged = agreement.account.ledger.filter(agreement=agreement, purpose=purpose, kind=Kind.DEFERRAL)
    standing = [entry for entry in charged if not is_reversed(entry)]
    post([reversal_of(entry, description, today) for entry in standing])
    return sum((entry.amount for entry in standing), ZERO)


def excuse_if_begun_in_error(agreement: Agreement, today: date) -> None:
    """A payment that we took for a notice's down payment may prove to have paid the notice in full.

    We told the customer of the agreement, so it stands. But they never chose it, and breaking it leaves no mark.
    """
    if agreement.began_in_error or agreement.offered_by is None:
        return
    if _left_of_notice(agreement, agreement.offered_by, today) <= terms_on(today).smallest_debt:
        agreement.began_in_error = True
        agreement.save()
        record(agreement.account, None, f"Found that {agreement} began in error", "Its notice had been paid in full")


def _left_of_notice(agreement: Agreement, notice: PaymentDemand, today: date) -> Decimal:
    """Give what the customer would truly have had to pay, on the day that it started, to need no agreement."""
    if notice.kind == PaymentDemand.Kind.RECONNECTION:
        # The amount that it named held until its date. After that, it took all that was past due.
        due_before = agreement.start_date
        paid_by = min(agreement.start_date, notice.pay_by_date or date.max)
    else:
        due_before = notice.made_date
        paid_by = agreement.start_date

    if paid_toward(notice, today, cleared_only=False, made_by=paid_by) >= notice.amount:
        return ZERO
    truly_owed = truly_set_aside(taken_over_by(agreement))
    return sum_of(truly_owed.filter(charge__remainder__due_date__lt=due_before))
