"""Sheet 2-14: what the utility will spend on an overhead line to a home."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.periods import Month
from accounts.sentences import say, together
from billing.deposits.rules import is_home
from billing.enrollment.rates import default_rate
from billing.rating.facts import Facts
from billing.rating.lines import ZERO, total
from billing.requests.models import ServiceRequest
from billing.tariffs.library import current_book
from billing.usage.typical import typical_year

FREE_FEET = 300
YEARS_OF_REVENUE = 3


def annual_revenue(request: ServiceRequest, today: date) -> Decimal:
    """Without fuel or taxes."""
    book = current_book()
    month = Month.of(today)
    daily_wh = (request.monthly_kwh or 0) * 12_000 // 365
    bills = typical_year(book, default_rate(book, request.account, month), Facts(), daily_wh, month)
    fuel = {rider.line_code for rider in book.riders(month) if rider.is_fuel}
    return total(line for bill in bills for line in bill.lines if line.code not in fuel)


def _is_free(request: ServiceRequest) -> bool:
    return (request.feet or 0) <= FREE_FEET


def allowance(request: ServiceRequest, today: date) -> Decimal | None:
    """The most that we spend in all. A free line needs none, and our engineers work out a business's."""
    if not is_home(request.account) or _is_free(request):
        return None
    return annual_revenue(request, today) * YEARS_OF_REVENUE


def allowance_in_words(request: ServiceRequest, today: date) -> str:
    if not is_home(request.account):
        return _("For a business we pay as much as the new revenue supports. Our engineers will tell you the rest.")
    most = allowance(request, today)
    if most is None:
        return say(_("An overhead line of up to %(free_feet)s feet to a permanent home is free."), free_feet=FREE_FEET)
    told = _(
        "The first %(free_feet)s feet are free. That use would bring in %(annual_revenue)s a year before fuel and tax, "
        "so we will spend up to %(allowance)s in all. Our engineers will price the line."
    )
    return say(told, free_feet=FREE_FEET, annual_revenue=most / YEARS_OF_REVENUE, allowance=most)


def customer_share(request: ServiceRequest, cost: Decimal, cost_of_free_feet: Decimal, today: date) -> Decimal | None:
    """Our engineers tell a business its share in their own words."""
    if not is_home(request.account):
        return None
    most = allowance(request, today)
    return ZERO if most is None else max(cost - max(most, cost_of_free_feet), ZERO)


def quote_in_words(request: ServiceRequest, cost: Decimal, cost_of_free_feet: Decimal, today: date) -> str:
    priced = say(_("The line costs %(line_cost)s."), line_cost=cost)
    most = allowance(request, today)
    if most is None:
        return together([priced, allowance_in_words(request, today)])
    shares = say(
        _(
            "We pay %(cost_of_free_feet)s for the first %(free_feet)s feet, and allow up to %(further_allowance)s "
            "beyond them. Your share is %(customer_share)s."
        ),
        cost_of_free_feet=cost_of_free_feet,
        free_feet=FREE_FEET,
        further_allowance=max(most - cost_of_free_feet, ZERO),
        customer_share=customer_share(request, cost, cost_of_free_feet, today),
    )
    return together([priced, shares])
