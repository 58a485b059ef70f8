"""Ending subscriptions for an unpaid debt, and taking that back if the debt was not real.

The caller holds the account's lock.
"""

from datetime import date

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.periods import DAY
from accounts.sentences import say
from billing.collections.debts import collectible_on
from programs.gect.dates import next_period_start
from programs.gect.eligibility import was_replaced
from programs.gect.leaving import end, end_blocks_with_their_base, resume, set_end
from programs.gect.models import Ending, GreenLapse
from programs.gect.options import NOTICE, Option
from programs.gect.telling import tell


def end_for_debt(account: ServiceAccount, warned_date: date, today: date) -> None:
    end_date = next_period_start(account, today)
    # Blocks go first, so that they end for this reason and not for want of their base.
    held = account.green_subscriptions.held(today).exclude(ending=Ending.DELINQUENT)
    for subscription in sorted(held, key=lambda each: each.kind != Option.B):
        grounds = {
            "warned_date": warned_date,
            "judged_date": today,
            "earlier_ending": subscription.ending,
            "earlier_end_date": subscription.end_date,
        }
        GreenLapse.objects.update_or_create(subscription=subscription, defaults=grounds)
        end(subscription, Ending.DELINQUENT, end_date if subscription.start_date else today, today)
    account.green_subscriptions.update(warned_date=None)
    told = _("What was past due was not paid within %(notice_days)s days, so it ends on %(end_date)s.")
    tell(account, "your subscription is ending", [say(told, notice_days=NOTICE.days, end_date=end_date)], today)


def take_back_wrong_ends(account: ServiceAccount, today: date) -> None:
    """An end stands only if what the warning named was truly still owed on the morning that we ended it."""
    lapses = GreenLapse.objects.filter(subscription__account=account, subscription__ending=Ending.DELINQUENT)
    wrong = [
        lapse
        for lapse in lapses.select_related("subscription").order_by("subscription")
        if not collectible_on(account, lapse.judged_date, due_by=lapse.warned_date - DAY)
    ]
    if not wrong:
        return
    told = [_("We ended your subscription for an unpaid bill. We now know that you were not behind.")]
    for lapse in wrong:
        told.append(_take_back(lapse, account, today))
        record(account, None, f"Took back the end of Green Energy Choice {lapse.subscription}", "Nothing was owed.")
        lapse.delete()
    end_blocks_with_their_base(account, today)
    tell(account, _("we were wrong to end it"), told, today)


def _take_back(lapse: GreenLapse, account: ServiceAccount, today: date) -> str:
    """Put the subscription as it would have stood, and say how that is."""
    subscription = lapse.subscription
    about = {"subscription": subscription.in_words}
    if was_replaced(subscription, account, today):
        set_end(subscription, Ending.NOTICE, subscription.end_date)
        return say(_("You have subscribed again since then, so %(subscription)s, stays ended."), **about)
    earlier_ending = Ending(lapse.earlier_ending) if lapse.earlier_ending else None
    resume(subscription, earlier_ending, lapse.earlier_end_date)
    if today >= account.service.end:
        end(subscription, Ending.CLOSED, account.service.end, today)
    if subscription.rejoin_date:
        return say(_("%(subscription)s, ends as you had asked."), **about)
    if subscription.end_date and subscription.ending:
        told = _("%(subscription)s, runs until %(end_date)s, and there is no wait to join again.")
        return say(told, end_date=subscription.end_date, **about)
    if not subscription.start_date:
        return say(_("%(subscription)s, has its place on the waiting list back."), **about)
    return say(
        _("%(subscription)s, carries on with the same terms. Bills that you already have stay as they are."), **about
    )
