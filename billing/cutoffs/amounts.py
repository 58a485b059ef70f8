"""What it takes to stop a cut-off, or to be reconnected. It is never more than we told the customer."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from accounts.customers.models import ServiceAccount
from billing.agreements.agreeing import active_agreement, down_payment_owed
from billing.collections.debts import collectible, collectible_until_cleared
from billing.collections.demands import money_not_cleared, paid_toward
from billing.cutoffs.models import CutOff
from billing.ledger.balances import sum_of
from billing.ledger.models import Kind, LedgerEntry, PaymentDemand
from billing.ledger.statement import SMALLEST_PAYMENT, OpenItem, debts_of
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on


def demands_of(cut_off: CutOff) -> list[PaymentDemand]:
    """List what the case's notices asked for, oldest first."""
    return list(cut_off.demands.order_by("pk"))


def needs_cleared_money(demands: list[PaymentDemand]) -> bool:
    """The stricter rule binds only once a notice has told the customer of it."""
    return bool(demands) and demands[-1].needs_cleared_money


def owed_under(cut_off: CutOff, today: date) -> Decimal:
    """What is left of the debt that the case's notices named."""
    demands = demands_of(cut_off)
    cleared_only = needs_cleared_money(demands)
    owed = owed_for_a_new_notice(cut_off, today, cleared_only=cleared_only)
    if owed and len(demands) > 1:
        owed = min(owed, _left_of(demands[-1], today, cleared_only=cleared_only))
    return owed


def owed_for_a_new_notice(cut_off: CutOff, today: date, *, cleared_only: bool) -> Decimal:
    """A later notice can ask for what is left of the first, and never for debt that the first did not name."""
    owed = unpaid_debt(cut_off, today, cleared_only=cleared_only, due_by=cut_off.due_by_date)
    first = cut_off.demands.order_by("pk").first()
    if owed and first:
        owed = min(owed, _left_of(first, today, cleared_only=cleared_only))
    return owed


def _left_of(demand: PaymentDemand, today: date, *, cleared_only: bool) -> Decimal:
    return max(Decimal(demand.amount) - paid_toward(demand, today, cleared_only=cleared_only), ZERO)


def owed_to_reconnect(cut_off: CutOff, today: date) -> Decimal:
    """Sheet 2-7 asks for all that is past due. The amount that we named holds through the day that we named."""
    demands = demands_of(cut_off)
    cleared_only = needs_cleared_money(demands)
    debt = unpaid_debt(cut_off, today, cleared_only=cleared_only)
    if agreement := active_agreement(cut_off.account):
        not_cleared = money_not_cleared(cut_off.account, today) if cleared_only else ZERO
        return min(down_payment_owed(agreement) + not_cleared, Decimal(agreement.down_payment))

    for demand in demands:
        if demand.kind == PaymentDemand.Kind.RECONNECTION and demand.pay_by_date:
            paid = paid_toward(demand, today, cleared_only=cleared_only, made_by=demand.pay_by_date)
            if today <= demand.pay_by_date or paid >= demand.amount:
                debt = min(debt, max(demand.amount - paid, ZERO))
    return debt


def unpaid_debt(cut_off: CutOff, today: date, *, cleared_only: bool, due_by: date | None = None) -> Decimal:
    """What the statement shows as past due, or as needed to top up, whatever the notices said."""
    account = cut_off.account
    if cut_off.is_prepaid:
        return _top_up_needed(cut_off, today, due_by)
    if cleared_only and money_not_cleared(account, today):
        return collectible_until_cleared(account, today, due_by)
    return collectible(account, today, due_by)


def _top_up_needed(cut_off: CutOff, today: date, due_by: date | None) -> Decimal:
    """With `due_by`, the days that have been charged since then are left out."""
    debts = debts_of(cut_off.account)
    if due_by:
        later_days = sum_of(days_charged_after(cut_off.account, due_by).filter(amount__gt=0))
        debts = replace(debts, items=[*debts.items, OpenItem(-later_days, None, Kind.PREPAID)])
    return debts.statement(today).top_up_needed


def days_charged_after(account: ServiceAccount, day: date) -> QuerySet[LedgerEntry]:
    """A prepaid account is charged every day, and those after its notice are new debt that the notice never named."""
    return account.ledger.filter(kind=Kind.PREPAID, bill=None, entry_date__gt=day)


def payable(amount: Decimal) -> Decimal:
    """Raise an amount to one that can be paid online."""
    return max(amount, SMALLEST_PAYMENT)


def is_too_little(cut_off: CutOff, amount: Decimal, today: date) -> bool:
    return amount <= (0 if cut_off.is_prepaid else terms_on(today).smallest_debt)


def is_settled(cut_off: CutOff, today: date) -> bool:
    return is_too_little(cut_off, owed_under(cut_off, today), today)
