"""The terms that a customer reads before they act. Consent keeps them word for word."""

from datetime import date

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.quantities import in_kwh
from accounts.sentences import say, together
from programs.gect import pools
from programs.gect.dates import next_period_start
from programs.gect.joining import first_term_end
from programs.gect.leaving import Exit, rejoin_date
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import ALL_USE, NOTICE, Option
from programs.gect.prices import Price, monthly_cost, price_today
from programs.gect.usage import billed_use_wh, yearly_use_wh


def basis(account: ServiceAccount, today: date) -> str:
    monthly_use = in_kwh(yearly_use_wh(account, today) // 12)
    if billed_use_wh(account, today) is None:
        return say(_("Until you have a bill, we assume %(monthly_use)s a month"), monthly_use=monthly_use)
    return say(_("You use about %(monthly_use)s a month"), monthly_use=monthly_use)


def cost(account: ServiceAccount, price: Price, amount: int, today: date) -> str:
    option = price.option
    covers = _("%(option)s covers %(amount)s, at %(price)s.")
    cover = say(covers, option=option.label, amount=option.spell(amount), price=price.in_words)
    monthly = price.monthly(amount, yearly_use_wh(account, today))
    if option == Option.B:
        result = say(_("That adds about %(monthly_cost)s a month before tax."), monthly_cost=monthly)
    elif monthly >= 0:
        adds = _("%(basis)s, so that adds about %(monthly_cost)s a month before tax.")
        result = say(adds, basis=basis(account, today), monthly_cost=monthly)
    else:
        saves = _("%(basis)s, so that saves about %(monthly_saving)s a month before tax.")
        result = say(saves, basis=basis(account, today), monthly_saving=-monthly)
    return together([cover, result])


def commitment(option: Option, start_date: date) -> list[str]:
    term_end_date = first_term_end(option, start_date)
    if not option.is_ten_year:
        term = _(
            "It runs for a year, to %(term_end_date)s, and then month to month until you give %(notice_days)s days' "
            "notice. If you cancel sooner than that allows, you wait a year to join again."
        )
        changes = _(
            "You can change the amount once in a calendar year. The price is reset each January: we tell you "
            "%(notice_days)s days ahead, and you may then change or leave freely."
        )
        return [say(term, term_end_date=term_end_date, notice_days=NOTICE.days), say(changes, notice_days=NOTICE.days)]
    if option == Option.D:
        term = say(_("It runs to %(term_end_date)s with its price locked, and then ends."), term_end_date=term_end_date)
    else:
        renews = _(
            "It runs to %(term_end_date)s with its price locked, and then renews yearly at the price of the day, "
            "unless you give %(notice_days)s days' notice."
        )
        term = say(renews, term_end_date=term_end_date, notice_days=NOTICE.days)
    return [
        term,
        "Until then you can raise the percentage but not lower it, and leave only if the account closes or stops "
        "using electricity.",
    ]


def _when_it_starts(request: GreenSubscription, start_date: date, today: date) -> str:
    if pools.has_room(request, today):
        told = _(
            "It starts on %(start_date)s. If someone takes the last of the pool first, you go on the waiting list."
        )
        return say(told, start_date=start_date)
    told = _(
        "The pool has no room for this now, so you would be number %(place_in_line)s on the waiting list, which is "
        "free. These dates move to when your turn comes, and the price is that day's."
    )
    return say(told, place_in_line=pools.place_in_line(request, today))


def joining(request: GreenSubscription, today: date) -> list[str]:
    account = request.account
    option = request.kind
    start_date = next_period_start(account, today)
    told = [
        cost(account, price_today(account, option, today), request.amount, today),
        _when_it_starts(request, start_date, today),
        *commitment(option, start_date),
    ]
    if option == Option.B:
        told.append(say(_("Blocks end when any of the %(percent_needed)s under them does."), percent_needed=ALL_USE))
    behind = _("If you fall behind on your bills, we can end it with %(notice_days)s days' notice.")
    return [
        *told,
        "We retire the certificates for you each year. If the plants make less than was sold, your share shrinks "
        "with everyone's and we settle the difference.",
        say(behind, notice_days=NOTICE.days),
    ]


def leaving(subscription: GreenSubscription, way_out: Exit, today: date) -> list[str]:
    ending, end_date = way_out
    waits = [rejoin_date(subscription, ending, end_date)]
    told: list[str]
    if ending == Ending.WITHDRAWN:
        free = _("%(subscription)s, has not begun. Withdrawing is free, and gives up your place.")
        told = [say(free, subscription=subscription.in_words)]
    else:
        meanwhile = _(
            "There is no fee to leave. Until then it stays on your bills, at about %(monthly_cost)s a month before tax."
        )
        told = [
            say(_("%(subscription)s, ends on %(end_date)s."), subscription=subscription.in_words, end_date=end_date),
            say(meanwhile, monthly_cost=monthly_cost(subscription, today)),
            "What you bought is still trued up after the year ends, and any refund goes to this account.",
        ]
    blocks = subscription.account.green_subscriptions.held(end_date).filter(option=Option.B).first()
    if blocks and subscription.kind != Option.B:
        told.append("Your blocks end with it.")
        waits.append(rejoin_date(blocks, Ending.UNDER_100, end_date))
    if again := max(filter(None, waits), default=None):
        wait = _("That cuts a term short, so you cannot join again until %(rejoin_date)s.")
        return [*told, say(wait, rejoin_date=again)]
    return [*told, "Leaving this way brings no wait to rejoin."]
