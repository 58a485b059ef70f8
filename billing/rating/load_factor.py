from collections.abc import Sequence
from decimal import Decimal

from accounts.periods import Period
from accounts.quantities import in_kw, in_percent
from accounts.sentences import Quantity, Unit, say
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
        told = "This rate is for a yearly peak under %(limit)s, and this one is %(peak)s."
        return say(told, limit=Quantity(limit.below_kw, Unit.KW, f"{limit.below_kw} kW"), peak=in_kw(peak))
    percent = kwh(own.total_wh) * 100 / (peak * HOURS_IN_A_YEAR)
    if len(year) < 12 or percent < limit.percent:
        return ""
    rounded = percent.quantize(Decimal("0.1"))
    told = "This rate needs a load factor under %(limit)s, and this one is %(load_factor)s."
    return say(told, limit=in_percent(limit.percent), load_factor=Quantity(rounded, Unit.PERCENT, f"{rounded}%"))
