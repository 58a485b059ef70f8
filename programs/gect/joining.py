"""Joining, at once or from the waiting list. The caller holds the account's lock."""

from collections.abc import Sequence
from datetime import date

from django.utils.translation import gettext as _

from accounts import bulk
from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.periods import add_months
from accounts.refusals import Refusal
from accounts.sentences import say
from programs.gect import pools
from programs.gect.dates import next_period_start
from programs.gect.eligibility import customer_barriers, plus_term, require_open_to, require_within_100, taken
from programs.gect.leaving import end, end_blocks_with_their_base
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import Option
from programs.gect.prices import price_today
from programs.gect.telling import tell
from programs.gect.usage import billed_yearly_wh, yearly_use_wh


def request(account: ServiceAccount, option: Option, amount: int, today: date) -> GreenSubscription:
    """What the account is asking for, unsaved, or a refusal."""
    require_open_to(account, option, today)
    if any(each.option == option for each in taken(account, today)):
        raise Refusal("already_subscribed", f"You have option {option} already. Change it instead.")
    require_within_100(account, option, amount, today)
    if next_period_start(account, today) >= account.service.end:
        raise Refusal("service_ends", "This account closes before a subscription could start. Join on your next one.")
    reserved_wh = option.yearly_wh(amount, yearly_use_wh(account, today))
    return GreenSubscription(
        account=account, option=option, amount=amount, reserved_wh=reserved_wh, requested_date=today
    )


def join(account: ServiceAccount, option: Option, amount: int, today: date) -> GreenSubscription:
    subscription = request(account, option, amount, today)
    pools.lock_pools()
    subscription.save()
    if pools.has_room(subscription, today):
        start(subscription, today)
    return subscription


def first_term_end(option: Option, start_date: date) -> date:
    return plus_term().end if option == Option.D else add_months(start_date, 120 if option.is_ten_year else 12)


def start(subscription: GreenSubscription, today: date) -> date:
    account, option = subscription.account, subscription.kind
    start_date = next_period_start(account, today)
    subscription.start_date = start_date
    subscription.term_start_date = subscription.term_start_date or start_date
    subscription.term_end_date = first_term_end(option, start_date)
    if option.is_ten_year:
        subscription.locked_price = price_today(account, option, today).charge
    if option == Option.D:  # It alone does not renew.
        subscription.end_date = subscription.term_end_date
    subscription.save()
    subscription.levels.create(start_date=start_date, amount=subscription.amount)
    end_blocks_with_their_base(account, today)
    return start_date


def starting(subscription: GreenSubscription, start_date: date) -> str:
    told = _("%(subscription)s, starts on %(start_date)s.")
    return say(told, subscription=subscription.in_words, start_date=start_date)


def admit_if_room(account: ServiceAccount, today: date) -> None:
    """Whoever reaches the front of the list must still qualify."""
    pools.lock_pools()
    for subscription in account.green_subscriptions.waiting(today):
        if not pools.has_room(subscription, today):
            continue
        if refusal := _objection(subscription, today):
            end(subscription, Ending.WITHDRAWN, today, today)
            tell(
                account, "you are off the waiting list", ["Your turn came, but we could not start you.", refusal], today
            )
            continue
        told = starting(subscription, start(subscription, today))
        record(account, None, f"Admitted from the Green Energy Choice waiting list: {subscription}")
        price = say(
            _("It costs %(price)s. Until it starts you can withdraw for free."),
            price=price_today(account, subscription.kind, today).in_words,
        )
        tell(account, "your turn has come", [told, price], today)


def _objection(subscription: GreenSubscription, today: date) -> str:
    try:
        require_open_to(subscription.account, subscription.kind, today)
    except Refusal as refusal:
        return refusal.message
    return next((refusal.message for refusal in customer_barriers(subscription.account, today)), "")


def update_reservations(account_ids: Sequence[int], today: date) -> None:
    """A share of the pool follows the account's use, so use that falls makes room for others."""
    subscriptions = list(GreenSubscription.objects.held(today).filter(account__in=account_ids))
    use = billed_yearly_wh({each.account_id for each in subscriptions}, today)
    measured = [each for each in subscriptions if each.account_id in use]
    for each in measured:
        each.reserved_wh = each.kind.yearly_wh(each.amount, use[each.account_id])
    bulk.update(measured, "reserved_wh")
