"""Daily charges, and the true-up that makes them add up to the standard bill."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import Q
from django.utils.translation import gettext as _

from accounts import bulk
from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.periods import DAY, Period
from accounts.quantities import in_kwh
from accounts.sentences import say
from accounts.usage.readings import Readings, Series
from billing.bills.back_billing import change_in_charges
from billing.bills.drafting import Case, Draft, Extra, gather, own_code, periods_due, price_period, price_so_far
from billing.bills.periods import period_holding
from billing.bills.plausibility import is_heading_for_a_hold
from billing.cutoffs.mistakes import undo_if_overcharged
from billing.cutoffs.models import CutOff
from billing.ledger.balances import sum_of
from billing.ledger.models import Kind, LedgerEntry
from billing.ledger.posting import post
from billing.rating.book import Book
from billing.rating.lines import ZERO
from billing.tariffs.library import current_book
from programs.powerpay.arrears import arrears, arrears_of, post_arrears
from programs.powerpay.models import PowerPayPlan, Purpose


def days_plan(account_id: int, period_start: date) -> str:
    return f"powerpay:{account_id}:{period_start}"


def bill_so_far(book: Book, case: Case, period: Period, used: Series, days: int) -> Decimal:
    """A released name. It prices the given use as `price_so_far` prices the meter's."""
    whole = replace(case, period=period)
    rated, _move = price_period(book, whole, Readings(used), own_code(book, whole), may_move=True, days_so_far=days)
    return rated.total


def _charged(days: Mapping[int, Period]) -> defaultdict[int, Decimal]:
    """Add up what each account, given by its id, has been charged for some days."""
    charged: defaultdict[int, Decimal] = defaultdict(lambda: ZERO)
    if not days:
        return charged
    entries = LedgerEntry.objects.filter(
        Among("account", days),
        purpose__in=(Purpose.DAY, Purpose.EARLIER_DAYS),
        entry_date__gte=min(period.start for period in days.values()),
    )
    for account_id, day, amount in entries.order_by().values_list("account", "entry_date", "amount"):
        if day in days[account_id]:
            charged[account_id] += amount
    return charged


def charge_days(plans: Mapping[ServiceAccount, PowerPayPlan], today: date) -> None:
    """Charge each day up to yesterday: the period's bill so far, less what has been charged already."""
    book = current_book()
    while next_days := _next_days(plans, today):
        for account, (period, _day) in next_days.items():
            plan = plans[account]
            if plan.start_date and period.start < plan.start_date:
                _revise_earlier_days(plan, today)

        so_far = {account: Period(period.start, day + DAY) for account, (period, day) in next_days.items()}
        charged = _charged({account.pk: days for account, days in so_far.items()})
        entries = []
        for case in gather(so_far):
            account = case.account
            period, day = next_days[account]
            plans[account].charged_to_date = day + DAY
            rated, used = price_so_far(book, case, period)
            if is_heading_for_a_hold(book, case, rated):
                # A later day that can be believed makes it up, or else the period's close does.
                continue
            own = used.delivered.between(*Period(day, day + DAY).instants)
            amount = rated.total - charged[account.pk]
            entries.append(
                LedgerEntry(
                    account=account,
                    kind=Kind.PREPAID,
                    source=f"{days_plan(account.pk, period.start)}/{plans[account].pk}/{day}",
                    plan=days_plan(account.pk, period.start),
                    purpose=Purpose.DAY,
                    description=_describe_day(own, amount),
                    amount=amount,
                    entry_date=day,
                )
            )
        post(entries)
    bulk.update(plans.values(), "charged_to_date")


def _describe_day(used: Series, amount: Decimal) -> str:
    if amount < 0:
        description = _("Electricity, %(energy)s, less a correction to earlier days")
    elif used.estimated_wh:
        description = _("Electricity, %(energy)s (estimated)")
    else:
        description = _("Electricity, %(energy)s")
    return say(description, energy=in_kwh(used.total_wh, 1))


def recheck_cut_offs(periods: Mapping[ServiceAccount, Period], today: date) -> None:
    """Price again the days that each cut-off's notice named in these periods. Their readings may have changed."""
    by_id = {account.pk: account for account in periods}
    earliest = min((period.start for period in periods.values()), default=today)
    is_off_or_may_be = Q(disconnected_date__gt=earliest) | Q(closed_date=None, notice_date__lt=today)
    suspect = CutOff.objects.filter(Among("account", by_id), is_off_or_may_be, is_prepaid=True, was_in_error=False)
    for cut_off in suspect:
        account = cut_off.account = by_id[cut_off.account_id]
        # A dial read may have opened it off the read day.
        period = period_holding(account, periods[account].last_day) or periods[account]
        # If the period closed before the cut-off, the ledger has its true price already.
        if cut_off.notice_date <= period.start or period.end < (cut_off.disconnected_date or today):
            continue
        days = Period(period.start, cut_off.notice_date)
        [case] = gather({account: days})
        rated, _used = price_so_far(current_book(), case, period)
        overcharge = _charged({account.pk: days})[account.pk] - rated.total
        if overcharge > 0:
            undo_if_overcharged(cut_off, overcharge, today)


def charge_earlier_days(plan: PowerPayPlan, today: date) -> Decimal:
    """Charge whatever is still to be charged for the first period's days before the plan began. Gives that amount."""
    account = plan.account
    assert plan.start_date
    period = period_holding(account, plan.start_date)
    if period is None or period.start == plan.start_date:
        return ZERO
    days = Period(period.start, plan.start_date)
    [case] = gather({account: days})
    rated, used = price_so_far(current_book(), case, period)
    amount = rated.total - _charged({account.pk: days})[account.pk]
    if amount:
        serial = account.ledger.filter(purpose=Purpose.EARLIER_DAYS).count()
        figures = {"days": days, "energy": in_kwh(used.delivered.total_wh, 1)}
        entry = LedgerEntry(
            account=account,
            kind=Kind.PREPAID,
            source=f"{days_plan(account.pk, period.start)}/earlier:{serial}",
            plan=days_plan(account.pk, period.start),
            purpose=Purpose.EARLIER_DAYS,
            description=say(_("Electricity before PowerPay, %(days)s, to a total of %(energy)s"), **figures),
            amount=amount,
            entry_date=days.last_day,
        )
        post([entry])
    return amount


def _revise_earlier_days(plan: PowerPayPlan, today: date) -> None:
    """Readings from before the plan began can still arrive. They change the old debt, and not the balance."""
    change = charge_earlier_days(plan, today)
    if change < 0:
        change = max(change, -arrears(plan))
    if change:
        serial = plan.account.ledger.filter(purpose=Purpose.EARLIER_DAYS).count()
        post_arrears(plan, -change, today, tag=f"earlier:{serial}", description=_before_powerpay(change))


def _before_powerpay(change: Decimal) -> str:
    if change > 0:
        return _("Added to your earlier debt, to be repaid from top-ups")
    return _("Taken off your earlier debt")


def _next_days(plans: Mapping[ServiceAccount, PowerPayPlan], today: date) -> dict[ServiceAccount, tuple[Period, date]]:
    waiting = [account for account, plan in plans.items() if plan.charged_to_date and plan.charged_to_date < today]
    unbilled = periods_due(waiting, date.max) if waiting else {}
    found = {}
    for account in waiting:
        plan = plans[account]
        assert plan.charged_to_date
        # A period that has been billed is settled, whatever days of it were missed.
        day = max(plan.charged_to_date, unbilled[account].start) if account in unbilled else today
        if day < today and (period := unbilled[account] if day in unbilled[account] else account.period_of(day)):
            found[account] = period, day
        else:
            plan.charged_to_date = today
    return found


def true_up(drafts: Sequence[Draft]) -> None:
    """Credit back the days on the period's bill, even if the customer has left PowerPay since."""
    by_id = {draft.account.pk: draft for draft in drafts}
    started = PowerPayPlan.objects.filter(account__in=by_id).exclude(start_date=None)
    latest_plans = {plan.account_id: plan for plan in started.order_by("pk")}
    charged = _charged({pk: by_id[pk].rated.period for pk in latest_plans})
    debts = arrears_of(list(latest_plans))
    for pk, plan in latest_plans.items():
        draft = by_id[pk]
        if draft.replaces:
            change = change_in_charges(draft)
        else:
            change = draft.rated.total - charged[pk]
            _credit_the_days(draft, charged[pk])

        old_debt = max(_change_to_old_debt(plan, draft, change), -debts[pk])
        if old_debt and not plan.end_date:
            extra = Extra(
                Kind.DEFERRAL,
                "before",
                _before_powerpay(old_debt),
                amount=-old_debt,
                plan=plan.arrears_plan,
                reduces_this_bill=old_debt > 0,
                purpose=Purpose.ARREARS,
            )
            draft.extras.append(extra)


def _change_to_old_debt(plan: PowerPayPlan, draft: Draft, change: Decimal) -> Decimal:
    """A charge from before the plan is old debt. So is an increase that corrects us: it must not empty the balance."""
    assert plan.start_date
    period = draft.rated.period
    if not draft.replaces:
        # Days that we left uncharged for our own doubts must not fall on the balance all at once either.
        is_late = draft.was_held and change > 0 and not draft.is_final
        return change if is_late or period.end <= plan.start_date else ZERO
    if change > 0:
        return change
    # A decrease first takes back any such increase. What else it does to the old debt follows once it is posted.
    raised_by = -sum_of(draft.account.ledger.filter(purpose=Purpose.ARREARS, bill__start_date=period.start))
    return max(change, -max(raised_by, ZERO))


def _credit_the_days(draft: Draft, charged: Decimal) -> None:
    if not charged:
        return
    name = days_plan(draft.account.pk, draft.rated.period.start)
    draft.extras.append(
        Extra(Kind.PREPAID, "days", _("Already charged day by day"), -charged, plan=name, reduces_this_bill=True)
    )
    rest = draft.rated.total - charged
    if rest >= 0:
        remark = _("PowerPay's daily charges came to %(daily_charges)s. Closing the period adds %(difference)s.")
    else:
        remark = _("PowerPay's daily charges came to %(daily_charges)s. Closing the period gives back %(difference)s.")
    draft.remarks.append(say(remark, daily_charges=charged, difference=abs(rest)))
