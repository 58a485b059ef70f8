from collections.abc import Sequence
from decimal import Decimal

from accounts.figures import number
from accounts.periods import Period
from accounts.usage.readings import Series, kwh
from billing.rating.determinants import demands_in, is_coarse
from billing.rating.rates import Rate

HOURS_IN_A_YEAR = 8760


def load_factor_objection(rate: Rate, delivered: Series, periods: Sequence[Period]) -> str:
    """Judged on the last twelve periods. With fewer, only the peak can rule the rate out."""
    year = periods[-12:]
    if not ((limit := rate.load_factor) and year):
        return ""
    own = delivered.between(*(days := year[0].hull(year[-1])).instants)
    if is_coarse(own) or (peak := demands_in(own, days, None).month.kw) < limit.from_kw:
        return ""
    if peak >= limit.below_kw:
        return f"This rate is for a yearly peak under {limit.below_kw} kW, and this one is {number(peak)} kW."
    percent = kwh(own.total_wh) * 100 / (peak * HOURS_IN_A_YEAR)
    if len(year) < 12 or percent < limit.percent:
        return ""
    return f"This rate needs a load factor under {limit.percent}%, and this one is {percent.quantize(Decimal('0.1'))}%."
