"""Whether an agreement is kept, broken or paid off, going by the facts as we now know them."""

from datetime import date
from decimal import Decimal

from django.db.models import QuerySet, Subquery
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from billing import hooks
from billing.agreements.agreeing import active_agreement, bring_back, end, tell
from billing.agreements.models import Agreement
from billing.collections.debts import collectible, collectible_on
from billing.collections.demands import paid_toward
from billing.collections.late_fees import REVISABLE
from billing.ledger.balances import balance_of, sum_of
from billing.ledger.models import Allocation, Kind, LedgerEntry, PaymentDemand, Purpose
from billing.ledger.posting import has_had_final_bill, is_reversed, post, post_one, reversal_of
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import terms_on

Status = Agreement.Status


def break_if_unpaid(account: ServiceAccount, today: date) -> None:
    agreement = active_agreement(account)
    missed = collectible(account, today)
    if agreement is None or missed <= terms_on(today).smallest_debt or hooks.is_collection_paused(account, today):
        return
    rest = agreement.unbilled
    end(agreement, Status.BROKEN, today)
    times_broken = account.ledger.filter(agreement=agreement, purpose=Purpose.CALLED_IN).count()
    bring_back(
        agreement,
        rest,
        today,
        tag=f"broken:{today}/{times_broken}",
        description=_("Payment agreement ended: the rest is due"),
        due_date=today,
        purpose=Purpose.CALLED_IN,
    )
    paragraphs = [
        _("%(amount)s was not paid by its due date, so the agreement has ended.") % {"amount": dollars(missed)}
    ]
    if rest:
        paragraphs.append(_("The %(amount)s that was still to be billed is due today.") % {"amount": dollars(rest)})
    paragraphs.append(_("If you cannot pay, call us. Nothing will be cut off without a new notice by mail."))
    tell(agreement, _("Your payment agreement has ended"), paragraphs, today)
    _excuse_if_begun_in_error(agreement, today)


def review_agreements(account: ServiceAccount, today: date) -> None:
    for broken in account.agreements.filter(status=Status.BROKEN, end_date__gte=today - REVISABLE):
        assert broken.end_date
        if collectible_on(account, broken.end_date) <= terms_on(today).smallest_debt:
            _restore(broken, broken.end_date, today)
        else:
            _excuse_if_begun_in_error(broken, today)

    if agreement := active_agreement(account):
        _give_back_what_was_not_owed(agreement, today)
        _complete_if_paid(agreement, today)


def _restore(agreement: Agreement, broken_date: date, today: date) -> None:
    """It was never really broken. If its debt has gone elsewhere since, only the mark against the customer goes."""
    account = agreement.account
    record(account, None, f"Restored {agreement}", "Nothing had really been missed")
    is_superseded = account.agreements.filter(pk__gt=agreement.pk).exists()
    if is_superseded or has_had_final_bill(account) or hooks.prepaid([account]):
        agreement.status = Status.COMPLETED
        agreement.save()
        return

    called_in = account.ledger.filter(agreement=agreement, purpose=Purpose.CALLED_IN, kind=Kind.DEFERRAL)
    description = _("Payment agreement restored")
    post([reversal_of(entry, description, today) for entry in called_in if not is_reversed(entry)])
    agreement.status = Status.ACTIVE
    agreement.end_date = None
    agreement.save()
    paragraphs = [_("You had kept to it, and we were wrong to end it. We are sorry.")]
    if skipped := _bill_skipped_instalments(agreement, broken_date, today):
        catching_up = _("Your bills since then left out %(amount)s of installments, which we have now added.")
        paragraphs.append(catching_up % {"amount": dollars(skipped)})
    tell(agreement, _("Your payment agreement is back on"), paragraphs, today)


def _bill_skipped_instalments(agreement: Agreement, broken_date: date, today: date) -> Decimal:
    """Each bill since it broke would have had one. They have no date, so they fall due with the next bill."""
    account = agreement.account
    with_instalment = account.ledger.filter(agreement=agreement, bill__isnull=False).values("bill")
    skipped_bills = account.bills.filter(revision=0, issue_date__gte=broken_date).exclude(pk__in=with_instalment)
    unbilled_before = agreement.unbilled
    for _bill in range(skipped_bills.count()):
        if agreement.unbilled:
            amount, description = agreement.take_next_instalment()
            bring_back(agreement, amount, today, tag=f"skipped:{agreement.instalments_billed}", description=description)
    agreement.save()
    return unbilled_before - agreement.unbilled


def _excuse_if_begun_in_error(agreement: Agreement, today: date) -> None:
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
    return sum_of(_truly_taken_over(agreement).filter(charge__remainder__due_date__lt=due_before))


def _truly_taken_over(agreement: Agreement) -> QuerySet[Allocation]:
    """Find what it settled of the charges before it. It takes no deposit, so credit that went to one was left over."""
    account = agreement.account
    taken_over = account.ledger.filter(agreement=agreement, purpose=Purpose.AGREED_DEBT, amount__lt=0)
    first_id = taken_over.order_by("pk").values("pk")[:1]
    on_older_charges = account.allocations.filter(credit__in=taken_over, charge__lt=Subquery(first_id))
    return on_older_charges.exclude(charge__kind=Kind.DEPOSIT)


def _give_back_what_was_not_owed(agreement: Agreement, today: date) -> None:
    """A charge that the agreement took over may since have been corrected, canceled or found to be paid.

    The installments and the down payment each fall by their share. The down payment's share is simply left as credit.
    """
    account = agreement.account
    own = list(account.ledger.filter(agreement=agreement, purpose=Purpose.AGREED_DEBT).order_by("pk"))
    taken_over = [entry for entry in own if entry.amount < 0]
    if not (taken_over and agreement.unbilled):
        return
    not_owed = -sum(entry.amount for entry in taken_over) - sum_of(_truly_taken_over(agreement))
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


def _complete_if_paid(agreement: Agreement, today: date) -> None:
    account = agreement.account
    rest = agreement.unbilled
    if rest and (has_had_final_bill(account) or -balance_of(account) >= rest):
        agreement.instalments_billed = agreement.instalment_count
        agreement.save()
        bring_back(agreement, rest, today, tag="closed", description=_("Payment agreement: the rest"))
        record(account, None, f"Billed the rest of {agreement}")

    if not agreement.unbilled and not account.remainders.filter(entry__agreement=agreement, amount__gt=0).exists():
        end(agreement, Status.COMPLETED, today)
        tell(agreement, _("Your payment agreement is paid off"), [_("Thank you. Nothing more is owed on it.")], today)
