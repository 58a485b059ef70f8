"""Going onto PowerPay, carrying old debt, and coming off it."""

from datetime import date
from decimal import Decimal

from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.periods import add_months
from billing.agreements.agreeing import active_agreement, fold_into_balance
from billing.deposits.interest import all_held
from billing.deposits.keeping import credit_deposit
from billing.deposits.requiring import open_deposit, open_deposits
from billing.ledger.balances import balance_of, sum_of
from billing.ledger.models import Kind
from billing.ledger.posting import has_had_final_bill, post_one
from billing.payments.models import Payment
from billing.rating.lines import ZERO
from billing.undercharges.repaying import fold_undercharges_into_balance, unbilled_undercharges
from programs.powerpay.arrears import arrears as arrears
from programs.powerpay.arrears import post_arrears, take_share
from programs.powerpay.arrears import share_with_arrears as share_with_arrears
from programs.powerpay.charging import charge_earlier_days, days_plan
from programs.powerpay.models import MOST_ARREARS, STARTING_BALANCE, PowerPayPlan, Purpose
from programs.powerpay.old_debt import transfer


def _finaled(account: ServiceAccount) -> list[ServiceAccount]:
    others: QuerySet[ServiceAccount] = account.customer.accounts.exclude(pk=account.pk).exclude(move_out_date=None)
    return [other for other in others if has_had_final_bill(other) and balance_of(other) > 0]


def debt_to_carry(account: ServiceAccount) -> Decimal:
    """Everything owed here or on a closed account, once the deposit has gone toward it. Negative is a credit."""
    agreement = active_agreement(account)
    owed = balance_of(account) + sum(map(balance_of, _finaled(account))) + (agreement.unbilled if agreement else 0)
    owed += unbilled_undercharges(account)
    unpaid_deposit = sum_of(account.remainders.filter(kind=Kind.DEPOSIT, amount__gt=0))
    return owed - unpaid_deposit - all_held(open_deposits(account))


def last_carried_debt(account: ServiceAccount, today: date) -> date | None:
    carried = account.ledger.filter(purpose=Purpose.CARRIED, entry_date__gt=add_months(today, -12))
    return carried.order_by("pk").values_list("entry_date", flat=True).last()


def _first_payments(plan: PowerPayPlan) -> QuerySet[Payment]:
    return plan.account.payments.filter(
        pk__gt=plan.last_payment_before, paid_date__gte=plan.requested_date, status=Payment.Status.POSTED
    )


def still_needed(plan: PowerPayPlan) -> Decimal:
    """Toward the first $40, from payments since asking to join or from credit, and for any debt over the limit."""
    debt = debt_to_carry(plan.account)
    toward_the_start = STARTING_BALANCE - max(sum_of(_first_payments(plan)), -debt)
    over_the_limit = debt + STARTING_BALANCE - MOST_ARREARS
    return max(toward_the_start, over_the_limit, ZERO)


def activate(plan: PowerPayPlan, today: date) -> None:
    account = plan.account

    # 1. Gather everything that is owed or held onto this account's balance.
    fold_into_balance(account, "moved to PowerPay", today)
    fold_undercharges_into_balance(account, today)
    for other in _finaled(account):
        closed = other.lock()
        transfer(closed, account, balance_of(closed), str(plan.pk), today)
    if open_deposit(account):
        credit_deposit(account, None, "PowerPay needs none.", today)

    # 2. Payments since asking to join are the first $40, then any debt over the limit, and then a top-up.
    top_up = max(sum_of(_first_payments(plan)) - STARTING_BALANCE, ZERO)
    billed_debt = balance_of(account) + STARTING_BALANCE + top_up
    top_up = max(top_up - max(billed_debt - MOST_ARREARS, ZERO), ZERO)

    # 3. The days of this period so far join the old debt, so that they do not eat the first $40.
    plan.status = PowerPayPlan.Status.ACTIVE
    plan.start_date = max(today, account.move_in_date)
    plan.charged_to_date = plan.start_date
    plan.save()
    charge_earlier_days(plan, today)

    carried = balance_of(account) + STARTING_BALANCE + top_up
    if carried > 0:
        description = _("Earlier debt, set aside to be repaid from top-ups")
        # The debt was dealt with on the day that the first $40 was paid, however late that reached us.
        paid_date = _first_payments(plan).aggregate(last=Max("paid_date"))["last"] or today
        post_arrears(
            plan,
            -carried,
            today,
            tag="carried",
            description=description,
            purpose=Purpose.CARRIED,
            entry_date=paid_date,
        )
        if top_up:
            take_share(plan, _first_payments(plan).latest("pk"), top_up, today)
    record(account, None, f"{plan} has started")


def give_back_unbilled_days(account: ServiceAccount, today: date) -> None:
    """A move-out can be dated in the past. No bill will come to credit the days that were charged after it."""
    days = account.ledger.filter(kind=Kind.PREPAID)
    if charged := sum_of(days):
        post_one(
            account,
            today,
            kind=Kind.PREPAID,
            source=f"{days_plan(account.pk, account.service.end)}/moved-out:{days.count()}",
            plan=days_plan(account.pk, account.service.end),
            description=_("Days after you moved out"),
            amount=-charged,
        )
        record(account, None, "Gave back PowerPay's charges for the days after service ended")


def settle(plan: PowerPayPlan, today: date) -> None:
    """Whatever is owed goes on the next ordinary bill, so that none of it is late before it has been billed."""
    account = plan.account
    was_active = plan.status == PowerPayPlan.Status.ACTIVE
    plan.status = PowerPayPlan.Status.ENDED if was_active else PowerPayPlan.Status.NOT_COMPLETED
    plan.end_date = today
    plan.save()
    record(account, None, f"{plan} has ended")

    short = balance_of(account)
    if was_active and short > 0:
        description = _("PowerPay balance below zero, moved to your next bill")
        post_arrears(plan, -short, today, tag="short", description=description)
    if owed := arrears(plan):
        post_arrears(plan, owed, today, tag="settled", description=_("Left to pay from PowerPay"))
