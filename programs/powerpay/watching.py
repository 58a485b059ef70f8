"""The balance: how long it will last, and what happens as it runs out."""

from datetime import date, timedelta
from decimal import Decimal

from accounts.customers.models import ServiceAccount
from accounts.figures import count, dollars
from accounts.notices.compose import Message, notify
from accounts.periods import DAY, Period, spell
from accounts.usage.estimation import missing_share
from accounts.usage.store import account_readings
from billing.business_days import business_day_from
from billing.cutoffs.cases import open_case, open_cut_off
from billing.ledger.balances import balance_of
from billing.ledger.models import Kind
from billing.payments.in_flight import in_flight
from billing.rating.lines import ZERO, cents
from programs.powerpay.models import PowerPayPlan

RECENT_DAYS = 7
ESTIMATES_COUNT_FOR = timedelta(days=120)


def daily_charges(plan: PowerPayPlan, since: date) -> list[tuple[date, Decimal]]:
    assert plan.start_date
    days = plan.account.ledger.filter(kind=Kind.PREPAID, bill=None, entry_date__gte=max(since, plan.start_date))
    return list(days.order_by("entry_date").values_list("entry_date", "amount"))


def daily_cost(plan: PowerPayPlan, today: date) -> Decimal:
    recent = [amount for _, amount in daily_charges(plan, today - timedelta(days=RECENT_DAYS))]
    return cents(sum(recent, ZERO) / len(recent)) if recent else ZERO


def charged_on_estimates(plan: PowerPayPlan, today: date) -> Decimal:
    """What has been charged lately for time that the meter has still not reported."""
    lately = Period(today - ESTIMATES_COUNT_FOR, today)
    read = account_readings(plan.account, lately).delivered
    missing = ((cost, missing_share(read, Period(day, day + DAY))) for day, cost in daily_charges(plan, lately.start))
    return cents(sum((cost * share.numerator / share.denominator for cost, share in missing), ZERO))


def days_left(balance: Decimal, cost: Decimal) -> int | None:
    return int(max(balance, ZERO) / cost) if cost > 0 else None


def watch(account: ServiceAccount, plan: PowerPayPlan, today: date, balance: Decimal | None = None) -> None:
    balance = -balance_of(account) if balance is None else balance
    if balance <= 0:
        _run_out(account, balance, today)
    elif balance <= plan.threshold and not plan.was_told_low:
        days = days_left(balance, daily_cost(plan, today))
        told = [f"That is about {count(days, 'day')} at your recent use." if days is not None else "", "Please top up."]
        subject = f"Your PowerPay balance is down to {dollars(balance)}"
        notify(account, Message("powerpay_low", subject, told, account.url("pay")), today)
    if plan.was_told_low != (is_low := balance <= plan.threshold):
        plan.was_told_low = is_low
        plan.save(update_fields=["was_told_low"])


def _run_out(account: ServiceAccount, balance: Decimal, today: date) -> None:
    if open_case(account) or balance + in_flight(account) > 0 or today not in account.service:
        return
    deadline = business_day_from(today + DAY)
    told = [
        f"The balance for {account.premises} is {dollars(balance)}. Unless it is above zero by 8 am on "
        f"{deadline:%A}, {spell(deadline)}, we may cut off the electricity. There is no fee to have it back on."
    ]
    subject = f"Your PowerPay balance has run out: top up by 8 am on {deadline:%A}"
    message = Message("cut_off_notice", subject, told, account.url("pay"))
    open_cut_off(notify(account, message, today), message, -balance, waiting_days=1, today=today)
