"""The balance: how long it will last, and what happens as it runs out."""

from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.notices.addresses import working_channel
from accounts.notices.compose import Message, notify
from accounts.notices.models import Notice
from accounts.periods import DAY, Period
from accounts.quantities import counted
from accounts.sentences import say
from accounts.usage.estimation import missing_share
from accounts.usage.store import account_readings
from accounts.usage.time_off import with_time_off
from billing.cutoffs import protections
from billing.cutoffs.cases import close_case, open_case, open_cut_off
from billing.cutoffs.dates import first_day_after
from billing.cutoffs.models import CutOff
from billing.cutoffs.notices import other_ways, where_to_turn
from billing.ledger.balances import balance_of
from billing.ledger.models import PaymentDemand
from billing.ledger.statement import statement_of
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import terms_on
from programs.powerpay.models import PowerPayPlan, Purpose

RECENT_DAYS = 7
_DAYS_OF_WARNING = 1
ESTIMATES_COUNT_FOR = timedelta(days=120)


def daily_charges(plan: PowerPayPlan, since: date) -> list[tuple[date, Decimal]]:
    assert plan.start_date
    days = plan.account.ledger.filter(purpose=Purpose.DAY, entry_date__gte=max(since, plan.start_date))
    return list(days.order_by("entry_date").values_list("entry_date", "amount"))


def daily_cost(plan: PowerPayPlan, today: date) -> Decimal:
    recent = [amount for _day, amount in daily_charges(plan, today - timedelta(days=RECENT_DAYS))]
    return cents(sum(recent, ZERO) / len(recent)) if recent else ZERO


def charged_on_estimates(plan: PowerPayPlan, today: date) -> Decimal:
    """What has been charged lately for time that the meter has still not reported."""
    lately = Period(today - ESTIMATES_COUNT_FOR, today)
    read = with_time_off(plan.account, account_readings(plan.account, lately).delivered, lately)
    missing = ((cost, missing_share(read, Period(day, day + DAY))) for day, cost in daily_charges(plan, lately.start))
    return cents(sum((cost * share.numerator / share.denominator for cost, share in missing), ZERO))


def days_left(balance: Decimal, cost: Decimal) -> int | None:
    return int(max(balance, ZERO) / cost) if cost > 0 else None


def watch(account: ServiceAccount, plan: PowerPayPlan, today: date, balance: Decimal | None = None) -> None:
    balance = -balance_of(account) if balance is None else balance
    if balance <= 0:
        _run_out(account, today)
    elif balance <= plan.threshold and not plan.was_told_low:
        days = days_left(balance, daily_cost(plan, today))
        told = [_("Please top up.")]
        if days is not None:
            told.insert(0, say(_("That is about %(days_left)s at your recent use."), days_left=counted(days, "day")))
        subject = say(_("Your PowerPay balance is down to %(balance)s"), balance=balance)
        notify(account, Message("powerpay_low", subject, told, account.url("pay")), today)
    is_low = balance <= plan.threshold
    if plan.was_told_low != is_low:
        plan.was_told_low = is_low
        plan.save(update_fields=["was_told_low"])


def _needs_replacing(case: CutOff, today: date) -> bool:
    """A day's warning is enough only by text or email, and only if it goes on the day that it was written."""
    warning = case.letter
    if not case.is_prepaid or case.disconnected_date or case.waiting_days > _DAYS_OF_WARNING:
        return False
    is_stale = warning.status == Notice.Status.WAITING and warning.notice_date < today
    return is_stale or _cannot_go(warning, today)


def _cannot_go(warning: Notice, today: date) -> bool:
    if warning.status == Notice.Status.FAILED or warning.channel not in Notice.ELECTRONIC:
        return True
    is_stuck = warning.held_up_at is not None and timezone.localdate(warning.held_up_at) < today
    return is_stuck and warning.status == Notice.Status.WAITING


def _run_out(account: ServiceAccount, today: date) -> None:
    """Sheet 104-1: this notice takes the place of both of the usual ones. By letter, it gives as long as they do."""
    case = open_case(account)
    if today not in account.service or (case and not _needs_replacing(case, today)):
        return
    channel = None if case and _cannot_go(case.letter, today) else working_channel(account)
    if case:
        close_case(case, "Its warning did not arrive, so another replaces it", today)
    waiting_days = _DAYS_OF_WARNING if channel else terms_on(today).notice_days
    statement = statement_of(account, today)
    if not statement.top_up_needed:
        return
    # Whoever paid what the last notice asked is safe on the day that it named, whatever they have used since.
    notices = account.payment_demands.filter(kind=PaymentDemand.Kind.CUT_OFF_NOTICE, cut_off__is_prepaid=True)
    last_day_given = notices.aggregate(latest=Max("pay_by_date"))["latest"] or date.min
    earliest = max(today + waiting_days * DAY, last_day_given + 2 * DAY)
    first_date = first_day_after(protections.holds(account, today), earliest)
    deadline = {"amount": statement.top_up_needed, "weekday": f"{first_date:%A}", "cut_off_date": first_date}
    balance = _("The PowerPay balance for %(premises)s is %(balance)s.")
    demand = _(
        "Pay %(amount)s now. If we do not have it by 8 am on %(weekday)s, %(cut_off_date)s, we may cut off the "
        "electricity. There is no fee to have it back on."
    )
    paragraphs = [
        say(balance, premises=account.premises, balance=statement.credit),
        say(demand, **deadline),
        _("That only brings you back above zero, so add more if you can."),
    ]
    if statement.prepaid_debt:
        paragraphs.append(_("The amount allows for the part of each top-up that repays your earlier debt."))
    paragraphs += [*(way.text for way in other_ways(account, today)), *where_to_turn()]
    if channel:
        subject = _("Your PowerPay balance has run out: add at least %(amount)s by 8 am on %(weekday)s")
    else:
        subject = _("Your PowerPay balance has run out: add at least %(amount)s by 8 am on %(cut_off_date)s")
    message = Message("cut_off_notice", say(subject, **deadline), paragraphs, account.url("pay"))
    notice = notify(account, message, today, channel or Notice.Channel.LETTER)
    open_cut_off(notice, message, statement.top_up_needed, waiting_days, today, first_date=first_date, is_prepaid=True)
