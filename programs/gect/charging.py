"""Turning subscriptions into bill lines. Rating does the arithmetic, so bills, quotes and charts agree."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.periods import Period
from accounts.refusals import Refusal
from accounts.remembering import remembered
from accounts.sentences import Quantity, Unit, say
from billing.rating.facts import Facts, Surcharge
from programs.gect.models import GreenPlusPrice, GreenSubscription
from programs.gect.options import Option
from programs.gect.prices import SCHEDULE, plus_price

CHARGE, FUEL_CREDIT = "gect", "gect_fuel_credit"


def with_flex(facts: Facts, percent: int) -> Facts:
    """The same facts with option A at this percentage, in place of any that they had. 0 takes it off."""
    others = tuple(each for each in facts.surcharges if (each.code, each.item) != (CHARGE, Option.A))
    room = 100 - sum(each.percent_of_kwh or 0 for each in others if each.code == CHARGE)
    if not 0 <= percent <= room:
        why = _("Green Energy Choice takes a whole percentage from 0 to %(percent_left)s.")
        raise Refusal("bad_percent", say(why, percent_left=Quantity(room, Unit.PERCENT, str(room))))
    flex = (_surcharge(Option.A, percent, None),) if percent else ()
    return facts.model_copy(update={"surcharges": others + flex})


def with_flex_from_text(facts: Facts, text: str) -> Facts:
    if not re.fullmatch(r"[0-9]{1,3}", text) or int(text) > 100:
        raise Refusal("bad_fact", f"gect_percent cannot be '{text}'. Give a whole number from 0 to 100.")
    return with_flex(facts, int(text))


@remembered
def _started(accounts: tuple[ServiceAccount, ...]) -> tuple[list[GreenSubscription], QuerySet[GreenPlusPrice]]:
    """The prices are read once, and only if someone is on option D."""
    started = GreenSubscription.objects.filter(account__in=accounts, start_date__isnull=False)
    return list(started.prefetch_related("levels", "price_notices")), GreenPlusPrice.objects.all()


def add_surcharges(periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
    """Four queries at most, however many accounts."""
    started, plus_prices = _started(tuple(periods))
    by_account = defaultdict(list)
    for subscription in started:
        by_account[subscription.account_id].append(subscription)
    for account, period in periods.items():
        for subscription in by_account[account.pk]:
            terms_date = account.terms_date(period)
            amount = _amount_on(subscription, terms_date)
            if not amount:
                continue
            lines = [_surcharge(subscription.kind, amount, _own_price_in(subscription, period, terms_date))]
            if subscription.kind == Option.D:
                lines.append(_fuel_credit(amount, plus_price(plus_prices, account, period.billing_month)))
            facts[account] = facts[account].with_surcharges(*lines)


def _amount_on(subscription: GreenSubscription, day: date) -> int:
    if subscription.end_date and subscription.end_date <= day:
        return 0
    amounts = [level.amount for level in subscription.levels.all() if level.start_date <= day]
    return amounts[-1] if amounts else 0


def _own_price_in(subscription: GreenSubscription, period: Period, terms_date: date) -> Decimal | None:
    """None leaves it to the book."""
    if subscription.locked_price is not None and subscription.is_in_first_term(terms_date):
        return subscription.locked_price.normalize()
    for notice in subscription.price_notices.all():
        if notice.first_month <= str(period.billing_month) and period.last_day < notice.end_date:
            return notice.old_price.normalize()
    return None


def _surcharge(option: Option, amount: int, price: Decimal | None) -> Surcharge:
    if option == Option.B:
        return Surcharge(code=CHARGE, schedule=SCHEDULE, item=option.value, agreed_price=price, count=amount)
    return Surcharge(code=CHARGE, schedule=SCHEDULE, item=option.value, agreed_price=price, percent_of_kwh=amount)


def _fuel_credit(percent: int, entered: GreenPlusPrice | None) -> Surcharge:
    # With no price, rating refuses this one bill and names what is missing.
    price = -entered.fuel_credit.normalize() if entered else None
    return Surcharge(code=FUEL_CREDIT, schedule=SCHEDULE, item="D_credit", agreed_price=price, percent_of_kwh=percent)
