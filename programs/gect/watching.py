"""What the daily task does for subscribers."""

from collections.abc import Iterator
from datetime import date

from django.db.models import F, Q, QuerySet

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.periods import DAY, Month, spell
from billing.chores import Chore, Turn, one_by_one
from billing.collections.debts import collectible
from billing.tariffs.library import current_book
from programs.gect.dates import next_period_start
from programs.gect.joining import admit_if_room
from programs.gect.leaving import end
from programs.gect.models import Ending, GreenShare, GreenSubscription
from programs.gect.options import NOTICE, Option
from programs.gect.prices import SCHEDULE, Price
from programs.gect.telling import tell
from programs.gect.true_up import settle

subscriptions = GreenSubscription.objects


def chores() -> Iterator[Chore]:
    """Those that make room in a pool come before the one that fills it."""
    yield Chore("Green energy: closed accounts", Turn.FOLLOW_UP, _closed, one_by_one(_end_with_account))
    yield Chore("Green energy: delinquency", Turn.FOLLOW_UP, _maybe_behind, one_by_one(_review_debt))
    yield Chore(
        "Green energy: waiting list",
        Turn.FOLLOW_UP,
        subscriptions.waiting,
        one_by_one(admit_if_room),
        waits_for_all=True,
    )
    yield Chore("Green energy: new prices", Turn.FOLLOW_UP, _not_told_of_price, one_by_one(_tell_of_price))
    unsettled = GreenShare.objects.filter(settled_date=None)
    yield Chore("Green energy: true-ups", Turn.CHARGE, lambda today: unsettled, one_by_one(settle))


def _closed(today: date) -> QuerySet[GreenSubscription]:
    outlasting = Q(end_date=None) | Q(end_date__gt=F("account__move_out_date"))
    return subscriptions.filter(outlasting, account__move_out_date__lte=today).exclude(ending=Ending.MOVED)


def _end_with_account(account: ServiceAccount, today: date) -> None:
    for subscription in _closed(today).filter(account=account):
        end(subscription, Ending.CLOSED, account.service.end, today)


def _running(today: date) -> QuerySet[GreenSubscription]:
    return subscriptions.admitted(today).exclude(ending=Ending.DELINQUENT)


def _maybe_behind(today: date) -> QuerySet[GreenSubscription]:
    overdue = Q(account__remainders__amount__gt=0, account__remainders__due_date__lt=today)
    return _running(today).filter(overdue | Q(warned_date__isnull=False))


def _review_debt(account: ServiceAccount, today: date) -> None:
    lift_warning_if_paid(account, today)
    running = _running(today).filter(account=account)
    warned = min((each.warned_date for each in running if each.warned_date), default=None)
    if warned and today >= warned + NOTICE:
        _end_for_debt(account, today)
    elif running and not warned and (owed := collectible(account, today)):
        running.update(warned_date=today)
        record(account, None, f"Gave notice of ending Green Energy Choice, with {dollars(owed)} past due")
        told = f"{dollars(owed)} is past due. Pay it before {spell(today + NOTICE)}, or your subscription will end."
        tell(account, "pay to keep your subscription", [told], today)


def lift_warning_if_paid(account: ServiceAccount, today: date) -> None:
    """A notice is about what was late on its day. A later bill gets 30 days of its own."""
    warned = account.green_subscriptions.filter(warned_date__isnull=False)
    first = warned.first()
    if first and first.warned_date and not collectible(account, today, due_by=first.warned_date - DAY):
        warned.update(warned_date=None)


def _end_for_debt(account: ServiceAccount, today: date) -> None:
    end_date = next_period_start(account, today)
    # Blocks go first, so that they end for this reason and not for want of their base.
    for subscription in sorted(account.green_subscriptions.held(today), key=lambda each: each.kind != Option.B):
        end(subscription, Ending.DELINQUENT, end_date if subscription.start_date else today, today)
    account.green_subscriptions.update(warned_date=None)
    told = f"What was past due was not paid within {NOTICE.days} days, so it ends on {spell(end_date)}."
    tell(account, "your subscription is ending", [told], today)


def _coming_prices(today: date) -> Iterator[tuple[Month, Price, Price]]:
    """Changes to options A and B that start this month or later, each with the old price and the new."""
    book = current_book()
    for version in book.history.get(SCHEDULE, [])[1:]:
        month = version.first_month
        for option in (Option.A, Option.B) if month >= Month.of(today) else ():
            old, new = (Price(option, book.item(SCHEDULE, option, at).known_price) for at in (month.plus(-1), month))
            if old != new:
                yield month, old, new


def _not_told(month: Month, option: Option, today: date) -> QuerySet[GreenSubscription]:
    joined_before = subscriptions.admitted(today).filter(option=option, requested_date__lt=month.day(1))
    return joined_before.exclude(price_notices__first_month=str(month))


def _not_told_of_price(today: date) -> QuerySet[GreenSubscription]:
    due = subscriptions.none()
    for month, old, _ in _coming_prices(today):
        due |= _not_told(month, old.option, today)
    return due


def _tell_of_price(account: ServiceAccount, today: date) -> None:
    for month, old, new in _coming_prices(today):
        for subscription in _not_told(month, old.option, today).filter(account=account):
            end_date = max(today + NOTICE, month.day(1))
            subscription.price_notices.create(
                first_month=str(month), old_price=old.charge, sent_date=today, end_date=end_date
            )
            told = [
                f"{old.option.label} goes from {old} to {new}, for periods that end on or after {spell(end_date)}.",
                "Until then you can change your subscription, or leave with no wait to come back.",
            ]
            tell(account, "the price is changing", told, today)
