"""A demo customer going about their life, through the same operations as anyone."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import CENTRAL
from billing.autopay.enrolling import start_autopay
from billing.ledger.balances import balance_of
from billing.payments import sandbox
from billing.payments.paying import SMALLEST, start_payment
from programs.base import PROGRAMS

PAYS_ON_DAY = 17


def noon(day: date) -> datetime:
    return datetime.combine(day, time(12), CENTRAL)


@dataclass
class Actor:
    account: ServiceAccount
    user: User
    staff: User
    day: date
    # The day on which the demo was first seeded. Stories are timed to reach their point on it.
    premiere: date

    @property
    def days_to_premiere(self) -> int:
        return (self.premiere - self.day).days

    @property
    def is_moving_in(self) -> bool:
        return self.day == self.account.move_in_date

    def pay(self, amount: Decimal) -> None:
        if amount >= SMALLEST:
            payment = start_payment(self.account, amount, "card", self.user, noon(self.day), pay_ahead=True)
            sandbox.complete(payment, sandbox.APPROVES, self.day)

    def pay_in_good_time(self) -> None:
        if (self.day - timedelta(days=PAYS_ON_DAY)).day == self.account.read_day:
            self.pay(balance_of(self.account))

    def do(self, program: str, action: str, files: dict[str, Any] | None = None, **given: Any) -> None:
        form_class = next(each for each in PROGRAMS[program].actions if each.slug == action)
        form = form_class(self.account, self.user, self.day, given | {"accept_terms": True}, files)
        if form.is_offered():
            assert form.is_valid(), form.errors
            form.submit()

    def turn_on_autopay(self) -> None:
        saved = start_autopay(self.account, "bank", self.user, self.day).saved_method
        sandbox.complete(saved, sandbox.APPROVES, self.day)
