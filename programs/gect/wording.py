"""The terms that a customer reads before they act. Consent keeps them word for word."""

from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.figures import dollars, energy
from accounts.periods import spell
from programs.gect import pools
from programs.gect.dates import next_period_start
from programs.gect.joining import first_term_end
from programs.gect.leaving import Exit, rejoin_date
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import Option
from programs.gect.prices import Price, monthly_cost, price_today
from programs.gect.usage import billed_use_wh, yearly_use_wh


def basis(account: ServiceAccount, today: date) -> str:
    monthly = energy(yearly_use_wh(account, today) // 12)
    if billed_use_wh(account, today) is None:
        return f"Until you have a bill, we assume {monthly} a month"
    return f"You use about {monthly} a month"


def cost(account: ServiceAccount, price: Price, amount: int, today: date) -> str:
    monthly = price.monthly(amount, yearly_use_wh(account, today))
    effect = f"{'adds' if monthly >= 0 else 'saves'} about {dollars(abs(monthly))} a month before tax"
    result = f"That {effect}." if price.option == Option.B else f"{basis(account, today)}, so that {effect}."
    return f"{price.option.label} covers {price.option.spell(amount)}, at {price}. {result}"


def commitment(option: Option, start_date: date) -> list[str]:
    term_end = spell(first_term_end(option, start_date))
    if not option.is_ten_year:
        return [
            f"It runs for a year, to {term_end}, and then month to month until you give 30 days' notice. "
            "If you cancel sooner than that allows, you wait a year to join again.",
            "You can change the amount once in a calendar year. The price is reset each January: we tell you "
            "30 days ahead, and you may then change or leave freely.",
        ]
    after = "ends" if option == Option.D else "renews yearly at the price of the day, unless you give 30 days' notice"
    return [
        f"It runs to {term_end} with its price locked, and then {after}.",
        "Until then you can raise the percentage but not lower it, and leave only if the account closes or stops "
        "using electricity.",
    ]


def joining(request: GreenSubscription, today: date) -> list[str]:
    account, option = request.account, request.kind
    start_date = next_period_start(account, today)
    when = (
        f"It starts on {spell(start_date)}. If someone takes the last of the pool first, you go on the waiting list."
        if pools.has_room(request, today)
        else f"The pool has no room for this now, so you would be number {pools.place_in_line(request, today)} on the "
        "waiting list, which is free. These dates move to when your turn comes, and the price is that day's."
    )
    return [
        cost(account, price_today(account, option, today), request.amount, today),
        when,
        *commitment(option, start_date),
        *(["Blocks end when any of the 100% under them does."] if option == Option.B else []),
        "We retire the certificates for you each year. If the plants make less than was sold, your share shrinks "
        "with everyone's and we settle the difference.",
        "If you fall behind on your bills, we can end it with 30 days' notice.",
    ]


def leaving(subscription: GreenSubscription, way_out: Exit, today: date) -> list[str]:
    ending, end_date = way_out
    waits = [rejoin_date(subscription, ending, end_date)]
    if ending == Ending.WITHDRAWN:
        told = [f"{subscription}, has not begun. Withdrawing is free, and gives up your place."]
    else:
        told = [
            f"{subscription}, ends on {spell(end_date)}.",
            "There is no fee to leave. Until then it stays on your bills, at about "
            f"{dollars(monthly_cost(subscription, today))} a month before tax.",
            "What you bought is still trued up after the year ends, and any refund goes to this account.",
        ]
    blocks = subscription.account.green_subscriptions.held(end_date).filter(option=Option.B).first()
    if blocks and subscription.kind != Option.B:
        told.append("Your blocks end with it.")
        waits.append(rejoin_date(blocks, Ending.UNDER_100, end_date))
    if again := max(filter(None, waits), default=None):
        return [*told, f"That cuts a term short, so you cannot join again until {spell(again)}."]
    return [*told, "Leaving this way brings no wait to rejoin."]
