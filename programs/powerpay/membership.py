"""Going onto PowerPay, carrying old debt, and coming off it."""

from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, add_months
from billing.agreements.agreeing import active_agreement, fold_into_balance
from billing.deposits.interest import held
from billing.deposits.keeping import credit_deposit
from billing.deposits.requiring import open_deposit
from billing.ledger.balances import balance_of, deferred, deferred_under, sum_of
from billing.ledger.models import Kind, LedgerEntry
from billing.ledger.posting import has_had_final_bill, post, post_one, reversal_of
from billing.payments.models import Payment
from billing.rating.lines import ZERO, cents
from programs.powerpay.charging import charge_days, days_plan
from programs.powerpay.models import ARREARS_PERCENT, STARTING_BALANCE, PowerPayPlan


def _finaled(account: ServiceAccount) -> list[ServiceAccount]:
    others: QuerySet[ServiceAccount] = account.customer.accounts.exclude(pk=account.pk).exclude(move_out_date=None)
    return [other for other in others if has_had_final_bill(other) and balance_of(other) > 0]


def debt_to_carry(account: ServiceAccount) -> Decimal:
    """Everything owed here or on a closed account, once the deposit has gone toward it. Negative is a credit."""
    agreement, deposit = active_agreement(account), open_deposit(account)
    owed = balance_of(account) + sum(map(balance_of, _finaled(account))) + (agreement.unbilled if agreement else 0)
    unpaid_deposit = sum_of(account.remainders.filter(kind=Kind.DEPOSIT, amount__gt=0))
    return owed - unpaid_deposit - (held(deposit) if deposit else 0)


def last_carried_debt(account: ServiceAccount, today: date) -> date | None:
    lately = account.ledger.filter(entry_date__gt=add_months(today, -12), plan__startswith="powerpay-arrears:")
    return lately.filter(source__endswith="/carried").values_list("entry_date", flat=True).first()


def _first_payments(plan: PowerPayPlan) -> QuerySet[Payment]:
    return plan.account.payments.filter(pk__gt=plan.last_payment_before, status=Payment.Status.POSTED)


def still_needed(plan: PowerPayPlan) -> Decimal:
    """Toward the first $40: from payments since asking to join, or from credit."""
    return max(STARTING_BALANCE - max(sum_of(_first_payments(plan)), -debt_to_carry(plan.account)), ZERO)


def activate(plan: PowerPayPlan, today: date) -> None:
    account = plan.account
    fold_into_balance(account, "moved to PowerPay", today)
    for other in _finaled(account):
        _transfer(other.lock(), account, plan, today)
    plan.status, plan.start_date = PowerPayPlan.Status.ACTIVE, max(today, account.move_in_date)
    # The days of this period so far are charged as one, and join the old debt so as not to eat the first $40.
    period = account.period_of(today)
    plan.charged_to_date = today - DAY if period and period.start < today else plan.start_date
    charge_days({account: plan}, today)
    plan.save()
    if open_deposit(account):
        credit_deposit(account, None, "PowerPay needs none.", today)
    beyond = max(sum_of(_first_payments(plan)) - STARTING_BALANCE, ZERO)
    if (carried := balance_of(account) + STARTING_BALANCE + beyond) > 0:
        _arrears_entry(plan, "carried", "Earlier debt, set aside to be repaid from top-ups", -carried, today)
        if beyond:
            _take_share(plan, _first_payments(plan).latest("pk"), beyond, today)
    record(account, None, f"{plan} has started")


def _transfer(other: ServiceAccount, account: ServiceAccount, plan: PowerPayPlan, today: date) -> None:
    owed = balance_of(other)
    sides = ((other, -owed, f"Moved to account {account}"), (account, owed, f"Unpaid on account {other}"))
    for side, amount, description in sides:
        source = f"transfer:{plan.pk}:{other.pk}:{side.pk}"
        post_one(side, today, kind=Kind.ADJUSTMENT, source=source, description=description, amount=amount)
        record(side, None, description, "Joined PowerPay")


def arrears(plan: PowerPayPlan) -> Decimal:
    return deferred_under(plan.account_id, plan.arrears_plan)


def _arrears_entry(plan: PowerPayPlan, tag: str, description: str, amount: Decimal, today: date) -> None:
    named = {"source": f"{plan.arrears_plan}/{tag}", "plan": plan.arrears_plan, "description": description}
    post_one(plan.account, today, kind=Kind.DEFERRAL, amount=amount, **named)


def share_with_arrears(plan: PowerPayPlan, payment: Payment, today: date) -> None:
    """A fifth of each top-up repays the old debt. If the top-up is returned, so is that."""
    taken = LedgerEntry.objects.filter(source=f"{plan.arrears_plan}/{payment.plan}").first()
    if payment.status == Payment.Status.RETURNED and taken:
        post([reversal_of(taken, "Share of a returned payment, put back on your earlier debt", today)])
    elif payment.status == Payment.Status.POSTED and not taken:
        _take_share(plan, payment, payment.amount, today)


def _take_share(plan: PowerPayPlan, payment: Payment, of: Decimal, today: date) -> None:
    if (share := min(cents(of * ARREARS_PERCENT / 100), arrears(plan))) > 0:
        _arrears_entry(plan, payment.plan, f"{ARREARS_PERCENT}% of your top-up, toward earlier debt", share, today)


def _give_back_days_after_leaving(account: ServiceAccount, today: date) -> None:
    """No bill will come to credit them, if the move-out was set in the past."""
    later = account.ledger.filter(kind=Kind.PREPAID, bill=None, entry_date__gte=account.service.end)
    for name, credit in deferred([account.pk], set(later.values_list("plan", flat=True))).items():
        if credit < 0 and name >= days_plan(account.pk, account.service.end):
            named = {"source": f"{name}/moved-out", "plan": name, "description": "Days after you moved out"}
            post_one(account, today, kind=Kind.PREPAID, amount=credit, **named)


def settle(plan: PowerPayPlan, today: date) -> None:
    """Whatever is owed goes on the next ordinary bill, so that none of it is late before it has been billed."""
    account, was_active = plan.account, plan.status == PowerPayPlan.Status.ACTIVE
    plan.status, plan.end_date = PowerPayPlan.Status.ENDED if was_active else PowerPayPlan.Status.NOT_COMPLETED, today
    plan.save()
    _give_back_days_after_leaving(account, today)
    if was_active and (short := balance_of(account)) > 0:
        _arrears_entry(plan, "short", "PowerPay balance below zero, moved to your next bill", -short, today)
    if owed := arrears(plan):
        _arrears_entry(plan, "settled", "Left to pay from PowerPay", owed, today)
