"""Telling a customer, once a period, that their bill is heading past their own threshold."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars, whole_dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.remembering import only_reading
from accounts.sentences import Quantity, Unit, say
from billing import hooks
from billing.bills.models import BillingException
from billing.bills.plausibility import IMPLAUSIBLE
from billing.chores import Chore, Turn
from billing.tariffs.library import current_book
from billing.usage.history import UsageHistory
from billing.usage.models import HighBillAlert
from billing.usage.projection import Projection, project

# With fewer days read, the projection is mostly last period's use.
FEWEST_DAYS = 5
LARGEST_THRESHOLD = 10**8


def threshold_of(account: ServiceAccount) -> Decimal | None:
    return HighBillAlert.objects.filter(account=account).values_list("threshold", flat=True).first()


@transaction.atomic
def set_threshold(account: ServiceAccount, threshold: Decimal | None, by: User) -> None:
    HighBillAlert.objects.update_or_create(account=account.lock(), defaults={"threshold": threshold})
    record(account, by, f"Set the high-bill alert to {dollars(threshold) if threshold else 'off'}")


def _armed(today: date) -> QuerySet[HighBillAlert]:
    wanted = HighBillAlert.objects.exclude(threshold=None).exclude(account__move_out_date__lte=today)
    # The projection would rest on the very readings that staff have yet to believe.
    held = BillingException.objects.filter(code=IMPLAUSIBLE, closed_date=None).values("account")
    return wanted.exclude(quiet_until_date__gt=today).exclude(account__in=held)


def _check(accounts: Sequence[ServiceAccount], today: date) -> None:
    by_id, book = {account.pk: account for account in accounts}, current_book()
    for alert in _armed(today).filter(account__in=by_id):
        account = by_id[alert.account_id]
        with only_reading():
            found = project(UsageHistory(book, account, today))
        if found and alert.threshold and found.days_read >= FEWEST_DAYS and found.projected_total > alert.threshold:
            alert.quiet_until_date = found.period.end
            alert.save()
            _warn(account, alert.threshold, found, today)


def _warn(account: ServiceAccount, threshold: Decimal, found: Projection, today: date) -> None:
    subject = say(
        _("This month's charges are heading for %(projected_total)s"), projected_total=_about(found.projected_total)
    )
    told = say(
        _(
            "That is for %(period)s, and is over your alert of %(threshold)s. It is an estimate: "
            "they are likely to be from %(low_total)s to %(high_total)s."
        ),
        period=found.period,
        threshold=threshold,
        low_total=_about(found.low_total),
        high_total=_about(found.high_total),
    )
    notify(account, Message("high_bill", subject, [told], account.url("usage")), today)


def _about(amount: Decimal) -> Quantity:
    return Quantity(amount, Unit.DOLLARS, whole_dollars(amount))


@hooks.register
class HighBills(hooks.Hooks):
    def chores(self) -> Iterable[Chore]:
        yield Chore("High-bill alerts", Turn.FOLLOW_UP, _armed, _check)
