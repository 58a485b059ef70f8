"""Who may join, and who may take which option."""

from collections.abc import Iterable, Iterator
from datetime import date

from django.db.models import Max
from django.utils.translation import gettext as _

from accounts.customers.models import Customer, ServiceAccount
from accounts.periods import Period, add_months
from accounts.quantities import in_kwh, in_percent
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.agreements.agreeing import active_agreement
from billing.collections.history import pay_history
from programs.gect.dates import next_period_start
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import ALL_USE, Option
from programs.gect.pools import pool_of
from programs.gect.usage import billed_use_wh

PLUS_MONTHLY_WH = 12_500_000


def is_business(account: ServiceAccount) -> bool:
    return account.customer.kind == Customer.Kind.BUSINESS


def percent_of(subscriptions: Iterable[GreenSubscription]) -> int:
    return sum(each.amount for each in subscriptions if each.option != Option.B)


def taken(account: ServiceAccount, today: date) -> list[GreenSubscription]:
    """What counts toward the 100%: those that are waiting or moving away too, as they may yet be billed."""
    return list(account.green_subscriptions.unended(today).exclude(ending=Ending.SWITCHED))


def was_replaced(subscription: GreenSubscription, account: ServiceAccount, today: date) -> bool:
    """Whether the account has joined afresh, which leaves no room for this one to come back to it."""
    others = list(account.green_subscriptions.held(today).exclude(pk=subscription.pk))
    return any(each.option == subscription.option for each in others) or percent_of([subscription, *others]) > 100


def customer_barriers(account: ServiceAccount, today: date) -> Iterator[Refusal]:
    """The sheet bars the customer, so each of their accounts counts."""
    accounts = list(account.customer.accounts.all())
    if any(active_agreement(each) for each in accounts):
        yield Refusal("has_agreement", "You have a payment agreement. You can join once it is paid off.")
    histories = [pay_history(each, today) for each in accounts]
    if any(history.disconnections for history in histories):
        why = _(
            "Your service was cut off for non-payment in the last %(months)s months. "
            "You can join a year after that day."
        )
        yield Refusal("was_disconnected", say(why, months=12))
    if sum(history.cut_off_notices for history in histories) >= 2:
        why = _(
            "We sent you two or more cut-off notices in the last %(months)s months. "
            "You can join once all but one of them are over a year old."
        )
        yield Refusal("cut_off_notices", say(why, months=12))
    again = GreenSubscription.objects.filter(account__in=accounts).aggregate(day=Max("rejoin_date"))["day"]
    if again and today < again:
        why = _("There is a year's wait after a subscription ends early. You can join from %(rejoin_date)s.")
        yield Refusal("must_wait", say(why, rejoin_date=again))


def require_open_to(account: ServiceAccount, option: Option, today: date) -> None:
    if option != Option.A and not is_business(account):
        raise Refusal("business_only", f"Option {option} is for businesses. A home can take option A.")
    pool_of(option)
    if option == Option.D:
        _require_plus(account, today)
    if option == Option.B and percent_of(account.green_subscriptions.admitted(today)) < 100:
        why = _("Blocks go on top of %(percent_needed)s of your use. Subscribe to that first.")
        raise Refusal("needs_100_percent", say(why, percent_needed=ALL_USE))


def percent_left(account: ServiceAccount, option: Option, today: date) -> int:
    """What the account's other options leave for this one."""
    return 100 - percent_of(each for each in taken(account, today) if each.option != option)


def require_within_100(account: ServiceAccount, option: Option, amount: int, today: date) -> None:
    left = percent_left(account, option, today)
    if option != Option.B and amount > left:
        why = _("Your other options cover %(percent_taken)s of your use, which leaves %(percent_left)s.")
        raise Refusal("over_100_percent", say(why, percent_taken=in_percent(100 - left), percent_left=in_percent(left)))


def plus_term() -> Period:
    """Option D's ten years are the same for everyone, whenever they join."""
    if not (start := pool_of(Option.D).plus_start_date):
        raise Refusal("unknown_start", "Option D opens once our staff have entered the day that its plants started.")
    return Period(start, add_months(start, 120))


def _require_plus(account: ServiceAccount, today: date) -> None:
    monthly_wh = (billed_use_wh(account, today) or 0) // 12
    if monthly_wh < PLUS_MONTHLY_WH:
        why = _("Option D needs an average of %(use_needed)s a month. Your bills show %(monthly_use)s.")
        raise Refusal("too_little_use", say(why, use_needed=in_kwh(PLUS_MONTHLY_WH), monthly_use=in_kwh(monthly_wh)))
    term = plus_term()
    if today < term.start or term.end <= next_period_start(account, today):
        why = _("Option D runs only from %(start_date)s to %(last_date)s.")
        raise Refusal("outside_term", say(why, start_date=term.start, last_date=term.last_day))
