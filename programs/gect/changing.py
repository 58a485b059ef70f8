"""Changing an amount, and switching from option C2 to D. The caller holds the account's lock."""

from datetime import date, timedelta

from django.utils.translation import gettext as _

from accounts.refusals import Refusal
from accounts.sentences import say
from programs.gect import pools
from programs.gect.dates import is_free_to_reconsider, next_period_start
from programs.gect.eligibility import percent_left, plus_term, require_open_to, require_within_100
from programs.gect.joining import request, start
from programs.gect.leaving import end
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import ALL_USE, Option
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
    option = subscription.kind
    start_date = _change_date(subscription, today)
    if amount == subscription.amount:
        raise Refusal("no_change", say(_("You have %(amount)s already."), amount=option.spell(amount)))
    if subscription.end_date and subscription.end_date <= start_date:
        why = _("It ends on %(end_date)s, before a change could start.")
        raise Refusal("ends_first", say(why, end_date=subscription.end_date))
    if again := next_change_date(subscription, today):
        why = _("You have had this year's change. The next can be made from %(next_change_date)s.")
        raise Refusal("changed_this_year", say(why, next_change_date=again))
    if amount > subscription.amount:
        require_within_100(subscription.account, option, amount, today)
        _require_room_for_more(subscription, amount, today)
    elif refusal := _objection_to_less(subscription, today):
        raise refusal
    return start_date


def percent_range(subscription: GreenSubscription, today: date) -> tuple[int, int]:
    """The least and the most that a percentage can be changed to."""
    least = subscription.amount if _objection_to_less(subscription, today) else 1
    return least, percent_left(subscription.account, subscription.kind, today)


def _change_date(subscription: GreenSubscription, today: date) -> date:
    assert subscription.start_date
    return max(next_period_start(subscription.account, today), subscription.start_date)


def _objection_to_less(subscription: GreenSubscription, today: date) -> Refusal | None:
    option = subscription.kind
    start_date = _change_date(subscription, today)
    if option.is_ten_year and subscription.has_begun(today) and subscription.is_in_first_term(start_date):
        why = _("Option %(option)s can go up but not down until %(term_end_date)s.")
        return Refusal("increase_only", say(why, option=option, term_end_date=subscription.term_end_date))
    if option != Option.B and _has_blocks_on(subscription, start_date):
        why = _("Your blocks need %(percent_needed)s under them. Leave those first.")
        return Refusal("has_blocks", say(why, percent_needed=ALL_USE))
    return None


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
        why = _("Switching from option C2 to D closed on %(last_date)s.")
        raise Refusal("too_late_to_switch", say(why, last_date=last_day))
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
