"""The room in a pool, and the queue for it."""

from datetime import date

from django.db.models import QuerySet, Sum

from accounts.refusals import Refusal
from programs.gect.models import GreenPool, GreenSubscription
from programs.gect.options import Option


def lock_pools() -> None:
    """Whoever takes room holds this until they commit. It comes after any account's lock, and covers both pools."""
    list(GreenPool.objects.select_for_update(no_key=True))


def pool_of(option: Option) -> GreenPool:
    if pool := GreenPool.objects.filter(portfolio=option.portfolio).first():
        return pool
    raise Refusal(
        "unknown_pool",
        f"Option {option} opens once our staff have entered the size of its pool ({option.portfolio.label.lower()}).",
    )


def reserved_wh(subscriptions: QuerySet[GreenSubscription]) -> int:
    return int(subscriptions.aggregate(wh=Sum("reserved_wh"))["wh"] or 0)


def unreserved_wh(pool: GreenPool, today: date) -> int:
    return pool.size_kwh * 1000 - reserved_wh(GreenSubscription.objects.drawing_on(pool.portfolio).admitted(today))


def ahead_of(subscription: GreenSubscription, today: date) -> QuerySet[GreenSubscription]:
    """One that is not saved yet would join the back of the list."""
    waiting = GreenSubscription.objects.drawing_on(subscription.kind.portfolio).waiting(today)
    return waiting.filter(pk__lt=subscription.pk) if subscription.pk else waiting


def has_room(subscription: GreenSubscription, today: date) -> bool:
    """For it and for everyone ahead of it, so a small request never passes a large one."""
    wanted = reserved_wh(ahead_of(subscription, today)) + subscription.reserved_wh
    return wanted <= unreserved_wh(pool_of(subscription.kind), today)


def place_in_line(subscription: GreenSubscription, today: date) -> int:
    return ahead_of(subscription, today).count() + 1
