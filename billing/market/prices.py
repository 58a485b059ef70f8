"""Wholesale prices, and the means that net billing and curtailment pay by."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import compress

import numpy as np
from django.db import transaction
from django.db.models import QuerySet

from accounts.audit.models import record
from accounts.figures import count
from accounts.logins.models import User
from accounts.periods import Month, Period, local_time
from accounts.prepared import prepared
from billing.bills.models import Bill
from billing.bills.tasks import recheck
from billing.market.models import MarketPrice
from billing.rating.book import Book
from billing.rating.clock import Clock, stretches
from billing.rating.determinants import ALL_HOURS, HOUR
from billing.tariffs.library import current_book


def node_on(book: Book, day: date) -> str:
    return book.price_list("NEBO", Month.of(day)).node


def prices_between(node: str, opens: int, closes: int) -> dict[int, Decimal]:
    rows = MarketPrice.objects.filter(node=node, start_at__gte=local_time(opens), start_at__lt=local_time(closes))
    return {int(at.timestamp()): price for at, price in rows.values_list("start_at", "price")}


@transaction.atomic
def store_prices(prices: Mapping[int, Decimal], source: str, by: User | None, today: date) -> str:
    """A changed price corrects the net-billing bills that used it."""
    node = node_on(current_book(), today)
    known = prices_between(node, min(prices), max(prices) + HOUR)
    fresh = {at: price for at, price in prices.items() if known.get(at) != price}
    MarketPrice.objects.bulk_create(
        (MarketPrice(node=node, start_at=local_time(at), price=fresh[at], source=source[:255]) for at in fresh),
        update_conflicts=True,
        unique_fields=["node", "start_at"],
        update_fields=["price", "source"],
    )
    if changed := fresh.keys() & known.keys():
        days = Period.touched_by(min(changed), max(changed) + HOUR)
        bills = Bill.objects.standing().filter(start_date__lt=days.end, end_date__gt=days.start, received_wh__gt=0)
        recheck(bills)
    outcome = f"{count(len(fresh) - len(changed), 'hour')} added, {len(changed):,} changed"
    outcome += f" and {len(prices) - len(fresh):,} already on file."
    if gaps := (max(prices) - min(prices)) // HOUR + 1 - len(prices.keys() | known.keys()):
        outcome += f" Between the first and the last, we still have no price for {count(gaps, 'hour')}."
    record(None, by, f"Imported SPP prices from {source[:255]}: {outcome}")
    return outcome


def avoided_costs(book: Book, period: Period, clock: Clock | None) -> dict[str, Decimal]:
    """$/kWh for each time-of-day period whose every hour has a price."""
    hours = np.arange(*period.instants, HOUR)
    prices = _hourly(node_on(book, period.last_day), hours.tolist())
    names = clock.names if clock else (ALL_HOURS,)
    which = stretches(clock, period).period_at(hours) if clock else np.zeros(len(hours))
    costs = {}
    for index, name in enumerate(names):
        own = list(compress(prices, (which == index).tolist()))
        if own and len(known := [price for price in own if price is not None]) == len(own):
            costs[name] = round(sum(known, Decimal(0)) / len(own) / 1000, 10).normalize()
    return costs


@prepared
def _prices(node: str, first: datetime, last: datetime) -> QuerySet[MarketPrice, tuple[Decimal]]:
    hours = MarketPrice.objects.filter(node=node, start_at__gte=first, start_at__lte=last)
    return hours.order_by("start_at").values_list("price")


def _hourly(node: str, hours: list[int]) -> Sequence[Decimal | None]:
    """When every hour has its price, the times need not be read, and they are most of the work."""
    if len(rows := _prices(node, local_time(hours[0]), local_time(hours[-1]))) == len(hours):
        return [price for (price,) in rows]
    return list(map(prices_between(node, hours[0], hours[-1] + HOUR).get, hours))
