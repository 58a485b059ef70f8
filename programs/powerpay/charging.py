"""Daily charges, and the true-up that makes them add up to the standard bill."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal

from accounts import bulk
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars, energy
from accounts.periods import DAY, Period
from accounts.refusals import Refusal
from accounts.usage.estimation import filled
from accounts.usage.readings import Readings, Series
from billing.bills.drafting import Case, Draft, Extra, gather, periods_due
from billing.enrollment.rates import rate_on
from billing.ledger.balances import deferred
from billing.ledger.models import Kind, LedgerEntry
from billing.ledger.posting import post
from billing.rating.book import Book
from billing.rating.pricing import price
from billing.tariffs.library import current_book
from programs.powerpay.models import PowerPayPlan


def days_plan(account_id: int, period_start: date) -> str:
    return f"powerpay:{account_id}:{period_start}"


def bill_so_far(book: Book, case: Case, period: Period, used: Series, days: int) -> Decimal:
    code = rate_on(book, case.account, case.enrollments, period.start)
    tariff = book.tariff(code, period.billing_month, case.facts.jurisdiction)
    return price(tariff, Readings(used), period, case.facts, days_so_far=days).total


def charge_days(plans: Mapping[ServiceAccount, PowerPayPlan], today: date) -> None:
    """Charge each day up to yesterday: the period's bill so far, less what has been charged already."""
    book = current_book()
    while next_days := _next_days(plans, today):
        so_far = {account: Period(period.start, day + DAY) for account, (period, day) in next_days.items()}
        names = {account: days_plan(account.pk, days.start) for account, days in so_far.items()}
        charged = deferred([account.pk for account in names], list(names.values()))
        entries = []
        for case in gather(so_far, with_bills=False):
            account, plan = case.account, plans[case.account]
            period, day = next_days[account]
            used = case.readings.delivered.between(*case.period.instants)
            with suppress(Refusal):  # With nothing to estimate from, only the fixed charges accrue for now.
                used = filled(case.readings.delivered, case.period)
            cost = bill_so_far(book, case, period, used, case.period.days)
            plan.charged_to_date = day + DAY
            own = used.between(*Period(day, day + DAY).instants)
            entries.append(
                LedgerEntry(
                    account=account,
                    kind=Kind.PREPAID,
                    source=f"{names[account]}/{plan.pk}/{day}",
                    plan=names[account],
                    description=f"Electricity, {energy(own.total_wh, 1)}{' (estimated)' * bool(own.estimated_wh)}",
                    amount=cost + charged[names[account]],
                    entry_date=day,
                )
            )
        post(entries)
    bulk.update(plans.values(), "charged_to_date")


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
    plans = {plan.account_id: plan for plan in started.reverse()}
    names = {pk: days_plan(pk, by_id[pk].rated.period.start) for pk in plans}
    credits = deferred(list(names), [*names.values(), *(plan.arrears_plan for plan in plans.values())])
    for pk, plan in plans.items():
        draft = by_id[pk]
        credit = -draft.replaces.total if draft.replaces else credits[names[pk]]
        rest = draft.rated.total + credit
        if credit and not draft.replaces:
            draft.extras.append(Extra(Kind.PREPAID, "days", "Already charged day by day", credit, names[pk], True))
            change = f"adds {dollars(rest)}" if rest >= 0 else f"gives back {dollars(-rest)}"
            draft.remarks.append(f"PowerPay's daily charges came to {dollars(-credit)}. Closing the period {change}.")
        is_earlier = not plan.end_date and plan.start_date and draft.rated.period.end <= plan.start_date
        if is_earlier and (old_debt := max(rest, -credits[plan.arrears_plan])):
            what = f"From before PowerPay: {'added to' if old_debt > 0 else 'taken off'} your earlier debt"
            draft.extras.append(Extra(Kind.DEFERRAL, "before", what, -old_debt, plan.arrears_plan, old_debt > 0))
