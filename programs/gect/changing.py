"""Changing an amount, and switching from option C2 to D. The caller holds the account's lock."""

from datetime import date, timedelta

from accounts.periods import spell
from accounts.refusals import Refusal
from programs.gect import pools
from programs.gect.dates import is_free_to_reconsider, next_period_start
from programs.gect.eligibility import plus_term, require_open_to, require_within_100
from programs.gect.joining import request, start
from programs.gect.leaving import end
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import Option
from programs.gect.usage import yearly_use_wh

TO_SWITCH = timedelta(days=90)


def uses_the_years_change(subscription: GreenSubscription, today: date) -> bool:
    is_free = not subscription.has_begun(today) or is_free_to_reconsider(subscription, today)
    return not (subscription.kind.is_ten_year or is_free)


def next_change_date(subscription: GreenSubscription, today: date) -> date | None:
    """None if it can be changed today."""
    changed = subscription.changed_date
    if changed and changed.year == today.year and uses_the_years_change(subscription, today):
        return date(today.year + 1, 1, 1)
    return None


def check_change(subscription: GreenSubscription, amount: int, today: date) -> date:
    """The day that the new amount would start, or a refusal."""
    account, option = subscription.account, subscription.kind
    assert subscription.start_date
    assert subscription.term_end_date
    start_date = max(next_period_start(account, today), subscription.start_date)
    if amount == subscription.amount:
        raise Refusal("no_change", f"You have {option.spell(amount)} already.")
    if subscription.end_date and subscription.end_date <= start_date:
        raise Refusal("ends_first", f"It ends on {spell(subscription.end_date)}, before a change could start.")
    if again := next_change_date(subscription, today):
        raise Refusal(
            "changed_this_year", f"You have had this year's change. The next can be made from {spell(again)}."
        )
    if amount > subscription.amount:
        require_within_100(account, option, amount, today)
        _require_room_for_more(subscription, amount, today)
    elif option.is_ten_year and subscription.has_begun(today) and subscription.is_in_first_term(start_date):
        until = spell(subscription.term_end_date)
        raise Refusal("increase_only", f"Option {option} can go up but not down until {until}.")
    elif option != Option.B and _has_blocks_on(subscription, start_date):
        raise Refusal("has_blocks", "Your blocks need 100% under them. Leave those first.")
    return start_date


def _has_blocks_on(subscription: GreenSubscription, day: date) -> bool:
    return subscription.account.green_subscriptions.held(day).filter(option=Option.B).exists()


def _require_room_for_more(subscription: GreenSubscription, amount: int, today: date) -> None:
    more_wh = subscription.kind.yearly_wh(amount - subscription.amount, yearly_use_wh(subscription.account, today))
    # An increase stands behind everyone on the waiting list, as a new request would.
    if not pools.has_room(GreenSubscription(option=subscription.option, reserved_wh=more_wh), today):
        raise Refusal("pool_full", "The pool has no room for that much more. Try less, or again when others have left.")


def change(subscription: GreenSubscription, amount: int, today: date) -> date:
    pools.lock_pools()
    start_date = check_change(subscription, amount, today)
    if uses_the_years_change(subscription, today):
        subscription.changed_date = today
    subscription.amount = amount
    subscription.reserved_wh = subscription.kind.yearly_wh(amount, yearly_use_wh(subscription.account, today))
    subscription.save()
    subscription.levels.update_or_create(start_date=start_date, defaults={"amount": amount})
    return start_date


def check_switch(subscription: GreenSubscription, today: date) -> None:
    require_open_to(subscription.account, Option.D, today)
    if today > (last_day := plus_term().start + TO_SWITCH):
        raise Refusal("too_late_to_switch", f"Switching from option C2 to D closed on {spell(last_day)}.")
    if subscription.ending or subscription.warned_date:
        raise Refusal("is_ending", "A subscription that is under notice cannot be switched.")


def switch_to_plus(old: GreenSubscription, today: date) -> date:
    """The two options share a pool, so the customer keeps their room in it."""
    check_switch(old, today)
    pools.lock_pools()
    end(old, Ending.SWITCHED, next_period_start(old.account, today), today)
    new = request(old.account, Option.D, old.amount, today)
    new.term_start_date = old.term_start_date
    return start(new, today)
