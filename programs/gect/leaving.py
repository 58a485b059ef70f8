"""Every way that a subscription ends. The caller holds the account's lock."""

from datetime import date
from typing import NamedTuple

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.periods import add_months
from accounts.refusals import Refusal
from accounts.sentences import say
from programs.gect.dates import end_after_notice, is_free_to_reconsider, next_period_start
from programs.gect.eligibility import percent_of
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import Option
from programs.gect.usage import has_stopped_using

BY_CHOICE = (Ending.NOTICE, Ending.CANCELLED)


class Exit(NamedTuple):
    ending: Ending
    end_date: date


def way_out(subscription: GreenSubscription, today: date, *, early: bool) -> Exit:
    """How and when it would end if the customer asked today, or a refusal."""
    found = _way_out(subscription, today, early)
    if subscription.end_date and subscription.end_date <= found.end_date:
        why = _("It ends on %(end_date)s already, and will not renew.")
        raise Refusal("already_ending", say(why, end_date=subscription.end_date))
    return found


def _way_out(subscription: GreenSubscription, today: date, early: bool) -> Exit:
    if not subscription.has_begun(today):
        return Exit(Ending.WITHDRAWN, today)
    period_end = next_period_start(subscription.account, today)
    after_notice = end_after_notice(subscription, today)
    if not early or after_notice == period_end:
        return Exit(Ending.NOTICE, after_notice)
    if is_free_to_reconsider(subscription, today) or has_stopped_using(subscription.account):
        return Exit(Ending.NOTICE, period_end)
    if subscription.kind.is_ten_year:
        why = _(
            "Option %(option)s runs until %(end_date)s. It ends sooner only if the account closes or stops using "
            "electricity."
        )
        raise Refusal("in_term", say(why, option=subscription.option, end_date=subscription.end_date or after_notice))
    return Exit(Ending.CANCELLED, period_end)


def rejoin_date(subscription: GreenSubscription, ending: Ending, end_date: date) -> date | None:
    """Only the sheets of options A and B have the year's wait."""
    is_cut_short = ending in (Ending.CANCELLED, Ending.DELINQUENT, Ending.INELIGIBLE) or (
        ending == Ending.UNDER_100 and subscription.is_in_first_term(end_date)
    )
    has_run = subscription.term_start_date is not None and subscription.term_start_date < end_date
    return add_months(end_date, 12) if is_cut_short and has_run and not subscription.kind.is_ten_year else None


def end(subscription: GreenSubscription, ending: Ending, end_date: date, today: date) -> None:
    """An end that is already set for that day or sooner stands, unless a successor is taking over.

    Delinquency keeps such a day but replaces a reason that the customer could take back.
    """
    is_handed_over = ending in (Ending.MOVED, Ending.SWITCHED)
    overrules = ending == Ending.DELINQUENT and subscription.ending in (*BY_CHOICE, Ending.UNDER_100)
    if subscription.end_date and subscription.end_date <= end_date and not (is_handed_over or overrules):
        return
    set_end(subscription, ending, min(end_date, subscription.end_date or end_date))
    record(subscription.account, None, f"Green Energy Choice {subscription.get_option_display()} ends", ending.label)
    if not is_handed_over and ending != Ending.CLOSED:  # In those cases the blocks go the same way.
        end_blocks_with_their_base(subscription.account, today)
    # Withdrawing is free, so nothing may be left to bill on the account that it moved from.
    if ending == Ending.WITHDRAWN and (predecessor := subscription.predecessor()):
        end(predecessor, Ending.WITHDRAWN, today, today)


def resume(subscription: GreenSubscription, ending: Ending | None, end_date: date | None) -> None:
    """Replace an end that should not have been. Periods already billed without it stay free, even if corrected."""
    stopped_date = subscription.end_date
    last_bill = subscription.account.bills.order_by("end_date").last()
    if subscription.start_date and stopped_date and last_bill and stopped_date < last_bill.end_date:
        subscription.levels.filter(start_date__range=(stopped_date, last_bill.end_date)).delete()
        subscription.levels.create(start_date=stopped_date, amount=0)
        subscription.levels.create(start_date=last_bill.end_date, amount=subscription.amount)
    set_end(subscription, ending, end_date)


def stay(account: ServiceAccount, today: date) -> None:
    """Take back the customer's notice. The room in the pool was still theirs."""
    for subscription in account.green_subscriptions.held(today).filter(ending__in=BY_CHOICE):
        set_end(subscription, None, subscription.term_end_date if subscription.kind == Option.D else None)
    end_blocks_with_their_base(account, today)


def end_blocks_with_their_base(account: ServiceAccount, today: date) -> None:
    """Blocks last only as long as the whole 100% under them."""
    if not (blocks := account.green_subscriptions.held(today).filter(option=Option.B).first()):
        return
    base = list(account.green_subscriptions.admitted(today).exclude(option=Option.B))
    ends = [each.end_date for each in base if each.end_date] if percent_of(base) == 100 else [today]
    if ends and (blocks.ending == Ending.UNDER_100 or min(ends) < (blocks.end_date or date.max)):
        set_end(blocks, Ending.UNDER_100, min(ends))
    elif blocks.ending == Ending.UNDER_100:
        set_end(blocks, None, None)


def set_end(subscription: GreenSubscription, ending: Ending | None, end_date: date | None) -> None:
    subscription.ending = ending or ""
    subscription.end_date = end_date
    subscription.rejoin_date = rejoin_date(subscription, ending, end_date) if ending and end_date else None
    subscription.save(update_fields=["ending", "end_date", "rejoin_date"])
