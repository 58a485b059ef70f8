"""A deposit's life: billing it, its receipt, yearly interest, and giving it back."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import Customer, ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, addressed, notify, send
from accounts.periods import add_months
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.agreements.agreeing import active_agreement
from billing.agreements.models import split
from billing.bills.drafting import Draft, Extra
from billing.chores import Chore, Turn, one_by_one
from billing.collections.debts import collectible
from billing.deposits import rules
from billing.deposits.interest import accrued_interest, held, paid_in
from billing.deposits.mistakes import undo_if_unfounded
from billing.deposits.models import Deposit
from billing.deposits.requiring import open_deposit, open_deposits, require_deposit
from billing.deposits.resizing import lower_if_oversized
from billing.deposits.rules import DEFERRAL_ENDS_ABOVE, TRIGGER_IS_FRESH
from billing.deposits.rules import TRIGGER_IS_FIRM as TRIGGER_IS_FIRM
from billing.disputes.models import Dispute
from billing.ledger.models import Kind, LedgerEntry
from billing.ledger.posting import has_had_final_bill, post_one

Option = Deposit.Option
INSTALMENTS = 3


def _close(deposit: Deposit, by: User | None, reason: str, today: date) -> list[Extra]:
    """Cancel what is unpaid of it. Gives the credits that are due, for the caller to post."""
    account = deposit.account
    cash = held(deposit)
    interest = accrued_interest(deposit, today)
    for unpaid in account.remainders.filter(entry__deposit=deposit, amount__gt=0):
        post_one(
            account,
            today,
            kind=Kind.DEPOSIT,
            source=f"{deposit.plan}/unpaid:{unpaid.pk}",
            plan=deposit.plan,
            description="Deposit no longer needed",
            amount=-unpaid.amount,
            against_id=unpaid.pk,
            deposit=deposit,
        )
    deposit.closed_date = today
    deposit.interest_paid_to_date = today
    deposit.interest_paid += interest
    deposit.save()
    record(account, by, f"Returned {deposit}: {dollars(cash)}, with {dollars(interest)} of interest", reason)
    tag = _tag(deposit)
    name = deposit.name.lower()
    credits = [
        Extra(Kind.DEPOSIT, f"{tag}-returned", f"Your {name}", -cash, plan=deposit.plan, deposit_id=deposit.pk),
        Extra(Kind.INTEREST, f"{tag}-interest", f"Interest on your {name}", -interest),
    ]
    return [credit for credit in credits if credit.amount]


def _tag(deposit: Deposit) -> str:
    """One bill can have extras for a deposit and for each of its supplements."""
    return f"supplement-{deposit.pk}" if deposit.is_supplement else "deposit"


@transaction.atomic
def return_deposit(
    account: ServiceAccount, by: User | None, reason: str, today: date, *, only: Deposit | None = None
) -> None:
    account = account.lock()
    credit_deposit(account, by, reason, today, only=only)
    hooks.reconsider(account, today)


def credit_deposit(
    account: ServiceAccount, by: User | None, reason: str, today: date, *, only: Deposit | None = None
) -> None:
    """Give back the deposit and all its supplements, or `only` one of them."""
    deposits = [deposit for deposit in open_deposits(account) if only in (None, deposit)]
    if not deposits:
        raise Refusal("no_deposit", "This account has no deposit.")
    # All are closed first, or what comes back from one would go to pay another.
    credits = [(deposit, credit) for deposit in deposits for credit in _close(deposit, by, reason, today)]
    told = [reason]
    for deposit, credit in credits:
        post_one(
            account,
            today,
            kind=credit.kind,
            source=f"{deposit.plan}/{credit.tag}",
            plan=credit.plan,
            description=credit.description,
            amount=credit.amount,
            deposit_id=credit.deposit_id,
        )
        is_a_credit = _("%(description)s, %(credit)s, is now a credit on your account.")
        told.append(say(is_a_credit, description=credit.description, credit=-credit.amount))
    subject = _("We need less of a deposit") if open_deposit(account) else _("We no longer need a deposit")
    notify(account, Message("deposit", subject, told, account.url("payments")), today)


def _in_dispute(account: ServiceAccount) -> bool:
    return account.disputes.filter(status=Dispute.Status.OPEN).exists()


def _to_review(today: date) -> QuerySet[Deposit]:
    due = Q(review_date__lte=today) | Q(account__move_out_date__lte=today) | Q(expiry_date__lte=today)
    return Deposit.objects.filter(due, closed_date=None)


def _review(account: ServiceAccount, today: date) -> None:
    # A new account's deposit can rest on the record of the customer's other accounts.
    undo_if_unfounded(account, today)
    deposits = open_deposits(account)
    if not deposits:
        return
    if not _in_dispute(account):
        if has_had_final_bill(account):
            return_deposit(account, None, "The account is closed.", today)
            return
        if rules.has_earned_it_back(deposits[0], today):
            return_deposit(account, None, "Thank you for your good record of payment.", today)
            return
    for deposit in deposits:
        _keep_another_month(deposit, today)


def _keep_another_month(deposit: Deposit, today: date) -> None:
    account = deposit.account
    if deposit.expiry_date and deposit.expiry_date <= today:
        deposit.option, deposit.expiry_date = Option.INSTALMENTS, None
        told = [
            "The letter or bond on file has expired. Unless you renew it, the deposit goes on your next three bills."
        ]
        notify(account, Message("deposit", "Your deposit needs renewing", told, account.url("deposit")), today)
    since = deposit.interest_paid_to_date or min(paid_in(deposit), default=today)
    if today >= (anniversary := add_months(since, 12)):
        if interest := accrued_interest(deposit, today):
            named = {"source": f"{deposit.plan}/interest:{today}", "description": "Interest on your deposit"}
            post_one(account, today, kind=Kind.INTEREST, amount=-interest, **named)
        deposit.interest_paid, deposit.interest_paid_to_date = deposit.interest_paid + interest, today
        anniversary = add_months(today, 12)
    deposit.review_date = min(add_months(today, 1), anniversary)
    deposit.save()


def _newly_at_risk(today: date) -> QuerySet[LedgerEntry]:
    """Homes with no deposit that were lately charged a fee, for being late or otherwise."""
    # One that staff have just released is not asked for again on the same grounds.
    is_recent = Q(closed_date=None) | Q(closed_date__gte=today - TRIGGER_IS_FRESH)
    has_one = Deposit.objects.filter(is_recent, account=OuterRef("account"))
    homes = {"account__customer__kind": Customer.Kind.RESIDENTIAL, "account__move_out_date": None}
    return rules.triggers(today).filter(~Exists(has_one), **homes)


def _require_if_needed(account: ServiceAccount, today: date) -> None:
    if (reason := rules.why_a_home_needs_one(account, today)) and not active_agreement(account):
        with suppress(Refusal):  # Waived, or there is no bill to size it by.
            require_deposit(account, None, reason, today, grounds=Deposit.Grounds.RECORD)


def _send_receipts(account: ServiceAccount, today: date) -> None:
    for deposit in open_deposits(account):
        _send_receipt_if_paid(deposit, today)


def _send_receipt_if_paid(deposit: Deposit, today: date) -> None:
    account = deposit.account
    is_paid = held(deposit) == deposit.amount
    if deposit.paid_date and not is_paid:
        deposit.paid_date = None
        deposit.save()
        record(account, None, f"{deposit} is no longer paid in full")
    if deposit.paid_date or not is_paid:
        return
    deposit.paid_date = max(paid_in(deposit))
    deposit.save()
    if deposit.is_supplement:
        holding = _("We hold a further %(deposit)s for %(address)s, paid on %(paid_date)s.")
    else:
        holding = _("We hold %(deposit)s for %(address)s, paid on %(paid_date)s.")
    receipt = [
        say(holding, deposit=deposit.amount, address=account.premises, paid_date=deposit.paid_date),
        f"Deposit receipt number {deposit.pk}. It cannot be assigned, and you need not return it.",
    ]
    notify(
        account, Message("deposit_receipt", "Your deposit receipt", receipt, account.url("deposit")), today, "letter"
    )


def _next_part(deposit: Deposit) -> Decimal:
    left = Decimal(deposit.amount - deposit.charged)
    return min(left, split(deposit.amount, INSTALMENTS)[0]) if deposit.option == Option.INSTALMENTS else left


def _still_to_bill(account: ServiceAccount) -> list[Deposit]:
    return [deposit for deposit in open_deposits(account) if deposit.is_cash and _next_part(deposit)]


@hooks.register
class Deposits(hooks.Hooks):
    only_with = (Deposit,)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        new = {draft.account.pk: draft for draft in drafts if not draft.replaces}
        for deposit in Deposit.objects.filter(account__in=new, closed_date=None).order_by("pk"):
            draft = new[deposit.account_id]
            if draft.is_final:
                if not _in_dispute(draft.account):
                    draft.extras += _close(deposit, None, "Applied to the final bill", today)
                continue
            if deposit.option == Option.DEFERRED and collectible(draft.account, today) > DEFERRAL_ENDS_ABOVE:
                deposit.option = Option.BILLED
                deposit.called_in_date = today
            if deposit.is_cash and (part := _next_part(deposit)):
                deposit.charged += part
                deposit.save()
                what = deposit.name
                if part != deposit.amount:
                    what = say(_("Part of your %(deposit)s %(name)s"), deposit=deposit.amount, name=what.lower())
                draft.extras.append(
                    Extra(Kind.DEPOSIT, _tag(deposit), what, part, plan=deposit.plan, deposit_id=deposit.pk)
                )

    def next_bill_extras(self, account: ServiceAccount, charges: Decimal) -> Iterable[tuple[str, Decimal]]:
        for deposit in _still_to_bill(account):
            yield deposit.name, _next_part(deposit)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        for deposit in _still_to_bill(account):
            if deposit.is_supplement:
                text = _("We need a further deposit of %(deposit)s, and %(on_next_bill)s of it goes on your next bill.")
            else:
                text = _("We need a deposit of %(deposit)s, and %(on_next_bill)s of it goes on your next bill.")
            said = say(text, deposit=deposit.amount, on_next_bill=_next_part(deposit))
            yield hooks.Alert("info", said, account.url("deposit"), _("See your deposit"), hooks.AlertKind.DEPOSIT)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        undo_if_unfounded(account, today)
        lower_if_oversized(account, today)
        _send_receipts(account, today)
        if account.move_out_date:
            # The deposit at the customer's next home may rest on this account's record. The daily task looks.
            later = Deposit.objects.filter(account__customer=account.customer_id, grounds=Deposit.Grounds.NEW_SERVICE)
            later.filter(closed_date=None, review_date__gt=today).update(review_date=today)

    def cut_off_notice_sent(self, account: ServiceAccount, message: Message, today: date) -> None:
        guarantors = {deposit.guarantor for deposit in open_deposits(account) if deposit.guarantor}
        for guarantor in guarantors:
            intro = f"You guaranteed the deposit for {account.premises}, so here is a copy of its cut-off notice."
            copy = Message("cut_off_copy", f"Copy: {message.subject}", [intro, *message.paragraphs])
            send([addressed(guarantor, copy, today, "letter")])

    def chores(self) -> Iterable[Chore]:
        yield Chore("Deposit reviews", Turn.FOLLOW_UP, _to_review, one_by_one(_review))
        yield Chore("New deposits", Turn.CHASE, _newly_at_risk, one_by_one(_require_if_needed))
        unreceipted = Deposit.objects.filter(closed_date=None, paid_date=None, charged=F("amount"))
        yield Chore("Deposit receipts", Turn.FOLLOW_UP, lambda today: unreceipted, one_by_one(_send_receipts))
