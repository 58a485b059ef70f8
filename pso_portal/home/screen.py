"""What an app's home screen needs besides the home page's overview."""

from decimal import Decimal
from functools import cached_property

from django.conf import settings
from django.db.models import QuerySet

from accounts.periods import DAY
from billing.agreements.agreeing import active_agreement
from billing.agreements.models import Agreement
from billing.bills.api import bill_summaries
from billing.bills.models import Bill
from billing.collections.extensions import may_extend
from billing.payments.models import Payment
from billing.rating.lines import ZERO
from billing.requests.models import ServiceRequest
from billing.usage.history import Bar
from billing.usage.selection import select
from pso_portal.home.overview import Overview

MOST_OPEN_REQUESTS = 10


class HomeScreen(Overview):
    """Each part is read only when it is asked for."""

    @property
    def utility(self) -> dict[str, str]:
        return settings.UTILITY

    @property
    def _payments(self) -> QuerySet[Payment]:
        return self.account.payments.select_related("saved_method")

    @cached_property
    def payments_on_their_way(self) -> list[Payment]:
        return list(self._payments.filter(status__in=Payment.IN_FLIGHT).order_by("pk"))

    @property
    def on_its_way(self) -> Decimal:
        return sum((payment.amount for payment in self.payments_on_their_way), ZERO)

    @property
    def last_payment(self) -> Payment | None:
        return self._payments.filter(status=Payment.Status.POSTED).order_by("paid_date", "pk").last()

    @property
    def latest_bill_summary(self) -> Bill | None:
        return bill_summaries(self.account).order_by("start_date").last()

    @property
    def agreement(self) -> Agreement | None:
        return active_agreement(self.account)

    @property
    def may_extend(self) -> bool:
        return self.rights.may_pay and may_extend(self.account, self.today)

    @property
    def open_requests(self) -> list[ServiceRequest]:
        return list(self.account.requests.filter(status__in=ServiceRequest.OPEN).order_by("-pk")[:MOST_OPEN_REQUESTS])

    @property
    def year(self) -> list[Bar]:
        shown = select(self.history, "year", None, with_costs=True)
        return shown.bars if shown else []

    @property
    def yesterday(self) -> Bar | None:
        day = self.today - DAY
        if not (self.history.days and day in self.history.days):
            return None
        shown = select(self.history, "period", day, with_costs=True)
        assert shown
        bar = shown.bars[(day - shown.period.start).days]
        return None if bar.delivered_wh is None else bar
