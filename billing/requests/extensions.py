"""Sheet 2-14: what the utility will spend on an overhead line to a home."""

from datetime import date
from decimal import Decimal

from accounts.figures import dollars
from accounts.periods import Month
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
    book, month = current_book(), Month.of(today)
    daily_wh = (request.monthly_kwh or 0) * 12_000 // 365
    bills = typical_year(book, default_rate(book, request.account, month), Facts(), daily_wh, month)
    fuel = {rider.line_code for rider in book.riders(month) if rider.is_fuel}
    return total(line for bill in bills for line in bill.lines if line.code not in fuel)


def allowance_in_words(request: ServiceRequest, today: date) -> str:
    if not is_home(request.account):
        return "For a business we pay as much as the new revenue supports. Our engineers will tell you the rest."
    if (request.feet or 0) <= FREE_FEET:
        return f"An overhead line of up to {FREE_FEET} feet to a permanent home is free."
    revenue = annual_revenue(request, today)
    return (
        f"The first {FREE_FEET} feet are free. That use would bring in {dollars(revenue)} a year before fuel and tax, "
        f"so we will spend up to {dollars(revenue * YEARS_OF_REVENUE)} in all. Our engineers will price the line."
    )


def quote_in_words(request: ServiceRequest, cost: Decimal, cost_of_free_feet: Decimal, today: date) -> str:
    if not is_home(request.account) or (request.feet or 0) <= FREE_FEET:
        return f"The line costs {dollars(cost)}. {allowance_in_words(request, today)}"
    allowance = max(annual_revenue(request, today) * YEARS_OF_REVENUE - cost_of_free_feet, ZERO)
    return (
        f"The line costs {dollars(cost)}. We pay {dollars(cost_of_free_feet)} for the first {FREE_FEET} feet, "
        "and allow "
        f"up to {dollars(allowance)} beyond them. "
        f"Your share is {dollars(max(cost - cost_of_free_feet - allowance, ZERO))}."
    )
