"""What the daily task does for subscribers."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.periods import DAY, Month
from accounts.quantities import with_prefix
from accounts.sentences import say
from billing.chores import Chore, Turn, one_by_one
from billing.collections.debts import collectible
from billing.tariffs.library import current_book
from programs.gect.delinquency import end_for_debt
from programs.gect.joining import admit_if_room
from programs.gect.leaving import end
from programs.gect.models import Ending, GreenPriceNotice, GreenShare, GreenSubscription
from programs.gect.options import NOTICE, SLUG, Option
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
        end_for_debt(account, warned, today)
    elif running and not warned and (owed := collectible(account, today)):
        running.update(warned_date=today)
        record(account, None, f"Gave notice of ending Green Energy Choice, with {dollars(owed)} past due")
        told = say(
            _("%(past_due)s is past due. Pay it before %(pay_before_date)s, or your subscription will end."),
            past_due=owed,
            pay_before_date=today + NOTICE,
        )
        tell(account, "pay to keep your subscription", [told], today)


def lift_warning_if_paid(account: ServiceAccount, today: date) -> None:
    """A notice is about what was late on its day. A later bill gets 30 days of its own."""
    warned = account.green_subscriptions.filter(warned_date__isnull=False)
    first = warned.first()
    if first and first.warned_date and not collectible(account, today, due_by=first.warned_date - DAY):
        warned.update(warned_date=None)
        record(account, None, "Lifted the notice of ending Green Energy Choice", "What it named is no longer owed.")


def _coming_prices(today: date) -> Iterator[tuple[Month, Price, Price]]:
    """Changes to options A and B that start this month or later, each with the old price and the new."""
    book = current_book()
    for version in book.history.get(SCHEDULE, [])[1:]:
        month = version.first_month
        for option in (Option.A, Option.B) if month >= Month.of(today) else ():
            old, new = (Price(option, book.item(SCHEDULE, option, at).known_price) for at in (month.plus(-1), month))
            if old != new:
                yield month, old, new


def _not_told(month: Month, old: Price, new: Price, today: date) -> QuerySet[GreenSubscription]:
    """A notice of a price that has since been withdrawn does not count for the one that replaced it."""
    told = GreenPriceNotice.objects.filter(
        subscription=OuterRef("pk"), first_month=str(month), old_price=old.charge, new_price=new.charge
    )
    return subscriptions.admitted(today).filter(~Exists(told), option=old.option, requested_date__lt=month.day(1))


def _not_told_of_price(today: date) -> QuerySet[GreenSubscription]:
    due = subscriptions.none()
    for month, old, new in _coming_prices(today):
        due |= _not_told(month, old, new, today)
    return due


def _tell_of_price(account: ServiceAccount, today: date) -> None:
    for month, old, new in _coming_prices(today):
        for subscription in _not_told(month, old, new, today).filter(account=account):
            _give_notice_of_price(subscription, month, old, new, today)


def _give_notice_of_price(subscription: GreenSubscription, month: Month, old: Price, new: Price, today: date) -> None:
    account = subscription.account
    change = say(
        "%(option)s goes from %(old)s to %(new)s,",
        option=old.option.label,
        old=with_prefix("old", old.in_words),
        new=with_prefix("new", new.in_words),
    )
    earlier = subscription.price_notices.filter(first_month=str(month)).first()
    if earlier and earlier.new_price is None:
        # Only the wording of an older notice shows which price it gave.
        sent = account.notices.filter(kind=SLUG, notice_date=earlier.sent_date, body__contains=change)
        if sent.exists():
            earlier.new_price = new.charge
            earlier.save()
            return
    end_date = max(today + NOTICE, month.day(1))
    subscription.price_notices.update_or_create(
        first_month=str(month),
        defaults={"old_price": old.charge, "new_price": new.charge, "sent_date": today, "end_date": end_date},
    )
    told = [
        say(_("%(change)s for periods that end on or after %(change_date)s."), change=change, change_date=end_date),
        "Until then you can change your subscription, or leave with no wait to come back.",
    ]
    if earlier:
        told.append(say(_("This replaces our notice of %(earlier_date)s."), earlier_date=earlier.sent_date))
    tell(account, "the price is changing", told, today)
