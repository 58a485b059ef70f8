"""Taking subscriptions to another of the customer's accounts."""

from collections.abc import Iterator
from copy import copy
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims.repairs import repairs
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import add_months
from accounts.quantities import in_kwh, in_percent
from accounts.refusals import Refusal
from accounts.sentences import say
from programs.gect.dates import next_period_start, period_start_from
from programs.gect.eligibility import is_business, taken, was_replaced
from programs.gect.joining import start
from programs.gect.leaving import end, resume, set_end
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import Option
from programs.gect.prices import price_today
from programs.gect.telling import tell
from programs.gect.usage import billed_use_wh

# The sheet wants much the same energy bought after a move, and gives no figure.
MATERIAL_PERCENT = 25


class Move(NamedTuple):
    subscriptions: list[GreenSubscription]
    old: ServiceAccount
    new: ServiceAccount
    end_date: date
    start_date: date

    def __str__(self) -> str:
        return self.in_words

    @property
    def in_words(self) -> str:
        told = _(
            "Green Energy Choice stops on account %(number)s on %(end_date)s, and carries on at %(address)s from "
            "%(start_date)s."
        )
        return say(told, number=self.old, end_date=self.end_date, address=self.new.premises, start_date=self.start_date)


def destinations(account: ServiceAccount, today: date) -> QuerySet[ServiceAccount]:
    own = ServiceAccount.objects.whole().filter(customer=account.customer_id)
    return own.exclude(pk=account.pk).exclude(move_out_date__lte=today).order_by("pk")


def check_move(old: ServiceAccount, new: ServiceAccount, today: date) -> Move:
    """What moving would do, or a refusal."""
    after_notice = add_months(today, 1)
    end_date = min(period_start_from(old, after_notice), old.service.end)
    start_date = period_start_from(new, after_notice)
    if not destinations(old, today).filter(pk=new.pk).exists() or start_date >= new.service.end:
        raise Refusal("not_your_account", "A subscription can move only to another open account in the same name.")
    subscriptions = list(old.green_subscriptions.held(today).unended(start_date))
    if not subscriptions:
        raise Refusal("ends_first", _("Your subscription ends before it could start at the new address."))
    if taken(new, today):
        raise Refusal("already_subscribed", f"Account {new} has a subscription of its own. Change that one instead.")
    if any(each.warned_date for each in subscriptions):
        raise Refusal("past_due", "Pay what is past due on this account, and then it can move.")
    if not is_business(new) and any(each.option != Option.A for each in subscriptions):
        raise Refusal("business_only", "Only option A can move to a home.")
    for each in subscriptions:
        price_today(new, each.kind, today)  # Option D may have no figures at the new service level.
    before, after = billed_use_wh(old, today), billed_use_wh(new, today)
    if before is not None and after is not None and abs(after - before) * 100 > before * MATERIAL_PERCENT:
        why = say(
            _(
                "Account %(number)s uses about %(yearly_use_there)s a year and this one %(yearly_use_here)s. A "
                "subscription moves only if they are within %(most_difference)s. You can join afresh there."
            ),
            number=new,
            yearly_use_there=in_kwh(after),
            yearly_use_here=in_kwh(before),
            most_difference=in_percent(MATERIAL_PERCENT),
        )
        raise Refusal("use_differs", why)
    return Move(subscriptions, old, new, end_date, start_date)


@transaction.atomic
def move_subscriptions(old: ServiceAccount, new: ServiceAccount, by: User, today: date) -> Move | None:
    """Move them all, with their terms, prices, room in the pool and places in line. None if there are none.

    Call it before the old account's move-out day, when they would end.
    """
    locked = {account.pk: account for account in ServiceAccount.objects.locked().filter(pk__in=[old.pk, new.pk])}
    old = locked[old.pk]
    new = locked[new.pk]
    if not old.green_subscriptions.held(today).exists():
        return None
    move = check_move(old, new, today)
    for subscription in move.subscriptions:
        _carry_over(subscription, move, today)
    for account in (old, new):
        record(account, by, f"Moved Green Energy Choice from account {old} to {new}")
    tell(new, "your subscription is moving", [move.in_words], today)
    return move


def _carry_over(subscription: GreenSubscription, move: Move, today: date) -> None:
    if not subscription.start_date:
        subscription.account = move.new
        subscription.moved_from = move.old
        subscription.save()
        return
    successor = copy(subscription)
    successor.pk = None
    successor.account = move.new
    successor.moved_from = move.old
    successor.start_date = move.start_date
    end(subscription, Ending.MOVED, move.end_date, today)
    successor.save(force_insert=True)
    successor.levels.create(start_date=move.start_date, amount=successor.amount)


def return_if_called_off(new: ServiceAccount, today: date) -> None:
    """What moved to an account whose start is then called off goes back to where it came from."""
    if new.move_out_date != new.move_in_date:
        return
    for subscription in new.green_subscriptions.held(today).filter(moved_from__isnull=False):
        assert subscription.moved_from
        old = subscription.moved_from.lock()
        if was_replaced(subscription, old, today):
            continue
        returned = _hand_back(subscription, old, today)
        for account in (old, new):
            record(account, None, f"Moved Green Energy Choice back from account {new} to {old}", "Start called off")
        if old.move_out_date == old.move_in_date:
            return_if_called_off(old, today)
        elif today >= old.service.end:
            end(returned, Ending.CLOSED, old.service.end, today)
        else:
            told = _("You called off your new service, so %(subscription)s, stays at %(address)s while you do.")
            staying = say(told, subscription=returned.in_words, address=old.premises.street)
            tell(old, _("your subscription is not moving"), [staying], today)


@repairs
def _return_from_a_false_holder(account: ServiceAccount, login: User, today: date) -> Iterator[str]:
    """One that has begun at the other address has been billed there, and stays."""
    moved_to = login.applications.filter(moving_from=account).values("account")
    moved = GreenSubscription.objects.held(today).filter(account__in=moved_to, moved_from=account)
    for subscription in moved.exclude(start_date__lte=today):
        if today < account.service.end and not was_replaced(subscription, account, today):
            _hand_back(subscription, account, today)
            record(account, None, "Moved Green Energy Choice back", "The login that moved it was not the customer's")
            yield _("Green Energy Choice stays at your address.")


def _hand_back(successor: GreenSubscription, old: ServiceAccount, today: date) -> GreenSubscription:
    """Whatever the customer changed on the new account in the meantime goes back with it."""
    predecessor = successor.predecessor()
    if not predecessor:
        # It moved while on the waiting list, and may have been admitted since.
        successor.account = old
        successor.moved_from = None
        successor.save()
        if successor.start_date:
            successor.levels.all().delete()
            successor.term_start_date = None
            start(successor, today)
        return successor
    end_date = successor.end_date
    if end_date and successor.ending:
        end_date = period_start_from(old, end_date)
    resume(predecessor, Ending(successor.ending) if successor.ending else None, end_date)
    if predecessor.amount != successor.amount:
        predecessor.amount = successor.amount
        predecessor.changed_date = successor.changed_date
        predecessor.reserved_wh = successor.reserved_wh
        predecessor.save()
        start_date = next_period_start(old, today)
        predecessor.levels.update_or_create(start_date=start_date, defaults={"amount": successor.amount})
    set_end(successor, Ending.WITHDRAWN, today)
    return predecessor
