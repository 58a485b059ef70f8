"""Offering, accepting, billing and ending payment agreements."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import F, QuerySet

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import count, dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import add_months, spell
from accounts.refusals import Refusal
from billing import hooks
from billing.agreements.models import Agreement
from billing.bills.drafting import Draft, Extra
from billing.chores import Chore, Turn, one_by_one
from billing.collections.debts import collectible
from billing.disputes.models import withheld
from billing.ledger.balances import balance_of, unpaid_service, unpaid_service_as_of
from billing.ledger.models import Kind, Remainder
from billing.ledger.posting import has_had_final_bill, post, post_one, reversal_of
from billing.ledger.setting_aside import set_aside
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import terms_on

Status = Agreement.Status
MONTHS_AFTER_A_BROKEN_ONE = 12


def active_agreement(account: ServiceAccount) -> Agreement | None:
    return account.agreements.filter(status=Status.ACTIVE).first()


def offer(account: ServiceAccount, instalments: int | None, today: date, *, by_staff: bool = False) -> Agreement:
    """The agreement that the account could accept today, unsaved, or a refusal."""
    terms = terms_on(today)
    if active_agreement(account):
        raise Refusal("has_agreement", "This account already has a payment agreement.")
    hooks.require_no_objection(account, "agreement", today)
    if account.move_out_date:
        raise Refusal("service_ends", "An agreement is paid with future bills, and this account is closing. Call us.")
    broken = account.agreements.filter(status=Status.BROKEN).first()
    if broken and broken.end_date and not by_staff:
        again = add_months(broken.end_date, MONTHS_AFTER_A_BROKEN_ONE)
        if today < again:
            raise Refusal(
                "agreement_broken", f"Your last agreement was not kept. Until {spell(again)}, call us to ask."
            )
    amount = collectible(account, today, due_by=date.max)
    if amount <= terms.smallest_debt:
        raise Refusal(
            "too_little_owed", f"An agreement is for more than {dollars(terms.smallest_debt)} of unpaid bills."
        )
    instalments = terms.most_instalments if instalments is None else instalments
    if not 1 <= instalments <= terms.most_instalments:
        raise Refusal("bad_instalments", f"Choose from 1 to {terms.most_instalments} instalments.")
    agreement = Agreement(
        account=account,
        amount=amount,
        down_payment=cents(amount * terms.down_payment_percent / 100),
        down_payment_date=today + timedelta(days=terms.down_payment_days),
        instalment_count=instalments,
        start_date=today,
    )
    agreement.terms = "\n".join(_terms(agreement))
    return agreement


def _terms(agreement: Agreement) -> list[str]:
    return [
        f"You pay {dollars(agreement.down_payment)} by {spell(agreement.down_payment_date)}.",
        f"The other {dollars(agreement.amount - agreement.down_payment)} is added to your next "
        f"{count(agreement.instalment_count, 'bill')}, at about {dollars(agreement.instalments[0])} each, "
        "with no interest.",
        "While you keep to it, we will not cut off your service.",
        "It is broken if the down payment, an instalment or a new bill is not paid by its due date. "
        "Then all that is left falls due at once, and we send a new cut-off notice.",
    ]


@transaction.atomic
def accept(
    account: ServiceAccount, instalments: int, amount: Decimal | None, by: User, today: date, *, reason: str = ""
) -> Agreement:
    """`amount` is the debt that the customer was shown. Staff give a reason instead, and may follow a broken one."""
    account = account.lock()
    agreement = offer(account, instalments, today, by_staff=bool(reason))
    if amount not in (None, agreement.amount):
        raise Refusal("offer_changed", f"What you owe has changed to {dollars(agreement.amount)}. Look at it again.")
    agreement.save()
    set_aside(account, agreement.amount, agreement.plan, "moved to your payment agreement", today)
    _bring_back(
        agreement, "down", "Payment agreement: down payment", agreement.down_payment, agreement.down_payment_date, today
    )
    record(account, by, f"Accepted {agreement} for {dollars(agreement.amount)}", reason)
    _tell(agreement, "Your payment agreement has started", agreement.terms.split("\n"), today)
    hooks.reconsider(account, today)
    return agreement


def _bring_back(
    agreement: Agreement, tag: str, description: str, amount: Decimal, due_date: date | None, today: date
) -> None:
    if amount:
        named = {"source": f"{agreement.plan}/{tag}", "plan": agreement.plan, "description": description}
        post_one(agreement.account, today, kind=Kind.DEFERRAL, amount=amount, due_date=due_date, **named)


def down_payment_owed(agreement: Agreement) -> Decimal:
    account, due_date = agreement.account, agreement.down_payment_date
    left = account.remainders.filter(entry__source=f"{agreement.plan}/down").first()
    # A payment meant for it may have gone to an older charge that is in dispute.
    undisputed = unpaid_service(account, due_date) - withheld(account, agreement.start_date, due_date)
    return max(min(left.amount, undisputed), ZERO) if left else ZERO


def _behind(today: date) -> QuerySet[Remainder]:
    return Remainder.objects.filter(amount__gt=0, due_date__lt=today, account__agreements__status=Status.ACTIVE)


def _break_if_unpaid(account: ServiceAccount, today: date) -> None:
    if (agreement := active_agreement(account)) and (missed := collectible(account, today)) > terms_on(
        today
    ).smallest_debt:
        rest = agreement.unbilled
        _end(agreement, Status.BROKEN, today)
        _bring_back(agreement, f"broken:{today}", "Payment agreement ended: the rest is due", rest, today, today)
        paragraphs = [
            f"{dollars(missed)} was not paid by its due date, so the agreement has ended.",
            f"The {dollars(rest)} that was still to be billed is due now too." if rest else "",
            "Pay it or call us. Nothing will be cut off without a new notice by mail.",
        ]
        _tell(agreement, "Your payment agreement has ended", paragraphs, today)


def _mend_if_kept_after_all(account: ServiceAccount, today: date) -> None:
    """A payment made in time can reach us after its agreement was taken for broken."""
    agreement = account.agreements.first()
    if not (agreement and agreement.status == Status.BROKEN and agreement.end_date):
        return
    missed_date = agreement.end_date - timedelta(days=1)
    was_paid = account.payments.filter(status="posted", paid_date__lte=missed_date, created_at__date__gt=missed_date)
    if was_paid.exists() and unpaid_service_as_of(account, missed_date, missed_date) <= terms_on(today).smallest_debt:
        called_in = account.ledger.filter(source=f"{agreement.plan}/broken:{agreement.end_date}")
        post([reversal_of(entry, "Payment agreement restored", today) for entry in called_in])
        agreement.status, agreement.end_date = Status.ACTIVE, None
        agreement.save()
        record(account, None, f"Restored {agreement}", "A payment had been made in time")
        _tell(agreement, "Your payment agreement is back on", ["You had paid in time. We are sorry."], today)


def fold_into_balance(account: ServiceAccount, why: str, today: date) -> None:
    """End any agreement without fault, because something else is taking its debt over."""
    if agreement := active_agreement(account):
        rest = agreement.unbilled
        _end(agreement, Status.COMPLETED, today)
        _bring_back(agreement, "folded", f"Payment agreement: {why}", rest, None, today)


def _end(agreement: Agreement, status: Agreement.Status, today: date) -> None:
    agreement.status, agreement.end_date = status, today
    agreement.save()
    record(agreement.account, None, f"{agreement} is {status}")


def _tell(agreement: Agreement, subject: str, paragraphs: list[str], today: date) -> None:
    account = agreement.account
    notify(account, Message("agreement", subject, paragraphs, account.url("agreement")), today)


@hooks.register
class Agreements(hooks.Hooks):
    only_with = (Agreement,)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        new = {draft.account.pk: draft for draft in drafts if not draft.replaces}
        for agreement in Agreement.objects.filter(account__in=new, status=Status.ACTIVE):
            draft, before, of = new[agreement.account_id], agreement.unbilled, agreement.instalment_count
            if before:
                agreement.instalments_billed = of if draft.is_final else agreement.instalments_billed + 1
                agreement.save()
                which = "the rest" if draft.is_final else f"instalment {agreement.instalments_billed} of {of}"
                amount = before - agreement.unbilled
                draft.extras.append(
                    Extra(Kind.DEFERRAL, "agreement", f"Payment agreement: {which}", amount, agreement.plan)
                )
                draft.remarks.append(
                    f"{dollars(agreement.unbilled)} of your payment agreement is still to be billed. "
                    "To keep the agreement, pay this bill by its due date."
                )

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        _mend_if_kept_after_all(account, today)
        agreement = active_agreement(account)
        rest = agreement.unbilled if agreement else ZERO
        if agreement and rest and (has_had_final_bill(account) or -balance_of(account) >= rest):
            agreement.instalments_billed = agreement.instalment_count
            agreement.save()
            _bring_back(agreement, "closed", "Payment agreement: the rest", rest, None, today)
        if agreement and not agreement.unbilled:
            unpaid = account.remainders.filter(entry__plan=agreement.plan, amount__gt=0)
            if not unpaid.exists():
                _end(agreement, Status.COMPLETED, today)
                _tell(
                    agreement, "Your payment agreement is paid off", ["Thank you. Nothing more is owed on it."], today
                )

    def holds(self, account: ServiceAccount, today: date) -> Iterable[hooks.Hold]:
        if active_agreement(account):
            yield hooks.Hold("agreement", "You have a payment agreement.")

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        if (agreement := active_agreement(account)) and (owed := down_payment_owed(agreement)):
            text = f"To keep your payment agreement, pay {dollars(owed)} by {spell(agreement.down_payment_date)}."
            yield hooks.Alert("warning", text, account.url("pay"), "Pay now")

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        try:
            agreement = offer(account, None, today)
        except Refusal:
            return
        bills = count(agreement.instalment_count, "bill")
        text = f"Pay {dollars(agreement.down_payment)} now, and spread the rest over up to {bills}."
        yield hooks.Alert("info", text, account.url("agreement"), "See a payment agreement")

    def chores(self) -> Iterable[Chore]:
        yield Chore("Broken agreements", Turn.FOLLOW_UP, _behind, one_by_one(_break_if_unpaid))
        billed = Agreement.objects.filter(status=Status.ACTIVE, instalments_billed=F("instalment_count"))
        yield Chore("Completed agreements", Turn.FOLLOW_UP, lambda today: billed, one_by_one(self.account_changed))
