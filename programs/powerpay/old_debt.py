"""Keeping the debt that a plan set aside true, when the bills behind it are lowered or prove to have been paid."""

from datetime import date
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.notices.compose import Message
from accounts.sentences import say
from billing import hooks
from billing.ledger.balances import balance_of, sum_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, LedgerEntry, Remainder
from billing.ledger.posting import post_one
from programs.powerpay.arrears import arrears, post_arrears
from programs.powerpay.models import PowerPayPlan, Purpose


def take_off_reductions(plan: PowerPayPlan, today: date) -> None:
    """Today's corrections and credits for periods before the plan come off the old debt, as far as there is any."""
    ledger = plan.account.ledger
    carried = ledger.filter(purpose=Purpose.CARRIED).order_by("pk").last()
    if carried is None:
        return
    reductions = ledger.filter(
        Q(kind=Kind.BILL) | Q(kind=Kind.ADJUSTMENT, amount__lt=0),
        pk__gt=carried.pk,
        entry_date=today,
        against__kind=Kind.BILL,
        against__bill__end_date__lte=plan.start_date,
    )
    for entry in reductions.order_by("pk"):
        tag = f"lowered:{entry.pk}"
        amount = min(-_change_made_by(entry), arrears(plan))
        if amount > 0 and not _entry_tagged(plan, tag):
            post_arrears(plan, amount, today, tag=tag, description=_("Taken off your earlier debt"), against=carried)
            record(plan.account, None, f"Took {dollars(amount)} off the debt of {plan}", "It proved not to be owed")

    for cancellation in ledger.filter(kind=Kind.REVERSAL, entry_date=today, against__kind=Kind.ADJUSTMENT):
        _put_back(plan, cancellation, today)


def _put_back(plan: PowerPayPlan, cancellation: LedgerEntry, today: date) -> None:
    """A credit that came off the old debt goes back onto it if it is canceled, and must not empty the balance."""
    taken_off = _entry_tagged(plan, f"lowered:{cancellation.against_id}")
    tag = f"raised:{cancellation.pk}"
    if taken_off and not _entry_tagged(plan, tag):
        description = _("Added to your earlier debt, to be repaid from top-ups")
        post_arrears(plan, -taken_off.amount, today, tag=tag, description=description)
        record(plan.account, None, f"Put {dollars(taken_off.amount)} back on {plan}", "A credit was canceled")


def _entry_tagged(plan: PowerPayPlan, tag: str) -> LedgerEntry | None:
    return plan.account.ledger.filter(source=f"{plan.arrears_plan}/{tag}").first()


def _change_made_by(entry: LedgerEntry) -> Decimal:
    """For a corrected bill, that is all its own entries less the bill that it replaces."""
    if entry.kind != Kind.BILL:
        return Decimal(entry.amount)
    assert entry.against
    own = LedgerEntry.objects.filter(account=entry.account_id, bill=entry.bill_id).exclude(kind=Kind.REVERSAL)
    return Decimal(sum_of(own) - entry.against.amount)


def credits_left_behind(today: date) -> QuerySet[Remainder]:
    """Find credit on closed accounts whose debt went onto a plan somewhere else."""
    moved_its_debt = LedgerEntry.objects.filter(account=OuterRef("account"), purpose=Purpose.TRANSFER, amount__lt=0)
    return Remainder.objects.filter(Exists(moved_its_debt), amount__lt=0, account__move_out_date__lte=today)


def send_credit_after_debt(closed: ServiceAccount, today: date) -> None:
    """A payment or correction can reach a closed account after its debt has moved. It must not be refunded."""
    moved = -sum_of(closed.ledger.filter(purpose=Purpose.TRANSFER))
    has_debt = LedgerEntry.objects.filter(account=OuterRef("account"), purpose=Purpose.TRANSFER, amount__gt=0)
    plans = PowerPayPlan.objects.filter(Exists(has_debt), account__customer=closed.customer_id)
    plan = plans.filter(status=PowerPayPlan.Status.ACTIVE).order_by("pk").last()
    if plan is None:
        return
    account = plan.account = plan.account.lock()
    amount = min(-balance_of(closed), moved, arrears(plan))
    if amount <= 0:
        return

    serial = closed.ledger.filter(purpose=Purpose.TRANSFER).count()
    transfer(closed, account, -amount, f"{plan.pk}/{serial}", today)
    description = _("Taken off your earlier debt")
    post_arrears(plan, amount, today, tag=f"credit:{closed.pk}/{serial}", description=description)
    hooks.reconsider(account, today)
    subject = say(_("We took %(credit)s off your earlier debt"), credit=amount)
    why = _("That much was credited to your closed account %(number)s.") % {"number": closed}
    send_with_statement(account, Message("powerpay", subject, [why], account.url("payments")), today)


def transfer(closed: ServiceAccount, account: ServiceAccount, amount: Decimal, name: str, today: date) -> None:
    """Move a closed account's debt, or with a negative amount its credit. The caller holds both locks."""
    arrival = _("Unpaid on account %(number)s") if amount > 0 else _("Credit from account %(number)s")
    sides = (
        (closed, -amount, _("Moved to account %(number)s") % {"number": account}),
        (account, amount, arrival % {"number": closed}),
    )
    for side, change, description in sides:
        post_one(
            side,
            today,
            kind=Kind.ADJUSTMENT,
            source=f"transfer:{name}:{closed.pk}:{side.pk}",
            description=description,
            amount=change,
            purpose=Purpose.TRANSFER,
        )
        record(side, None, description, "For PowerPay's earlier debt")
