"""Made-up figures for the demo. Each is marked as an illustration wherever it is shown."""

from datetime import date
from decimal import Decimal

from accounts.customers.models import Premises
from programs.gect.models import GreenPlusPrice, GreenPool
from programs.gect.options import Portfolio
from programs.gect.true_up import purchases, true_up

FIRST_DAY = date(2025, 1, 1)
# Short of what was sold, so that the demo shows a refund.
OUTPUT_PERCENT = 96


def illustrate(today: date) -> None:
    """Enter whatever is missing: the pools, option D's figures, and a true-up of each finished year that has bills."""
    made_up = {"is_illustration": True}
    GreenPool.objects.get_or_create(portfolio=Portfolio.ALL, defaults=made_up | {"size_kwh": 50_000_000})
    GreenPool.objects.get_or_create(
        portfolio=Portfolio.ADDITIONAL, defaults=made_up | {"size_kwh": 20_000_000, "plus_start_date": FIRST_DAY}
    )
    prices = made_up | {"first_month": f"{FIRST_DAY:%Y-%m}", "price": Decimal("0.03"), "fuel_credit": Decimal("0.025")}
    for level in Premises.ServiceLevel:
        if not GreenPlusPrice.objects.filter(service_level=level).exists():
            GreenPlusPrice.objects.create(service_level=level, **prices)
    for pool in GreenPool.objects.filter(is_illustration=True):
        for year in range(FIRST_DAY.year, today.year):
            sold_wh = sum(purchase.wh for purchase in purchases(pool, year).values())
            if sold_wh and not pool.years.filter(year=year).exists():
                true_up(pool, year, sold_wh * OUTPUT_PERCENT // 100, "none (illustration)", None, today)
