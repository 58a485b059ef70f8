"""What the home page says about an account."""

from datetime import date
from functools import cached_property

from accounts.customers.models import ServiceAccount
from accounts.refusals import Refusal
from billing.bills.models import Bill
from billing.enrollment.comparison import Compared, compare_rates
from billing.enrollment.eligibility import Choices
from billing.ledger.balances import standing
from billing.tariffs.library import current_book
from billing.usage.history import UsageHistory
from billing.usage.projection import Projection, project


class Overview:
    def __init__(self, account: ServiceAccount, today: date) -> None:
        book = current_book()
        self.account = account
        self.standing = standing(account, today)
        self.history = UsageHistory(book, account, today)
        self.choices = Choices(book, account, today)

    @property
    def latest_bill(self) -> Bill | None:
        return next(iter(self.history.bills), None)

    @cached_property
    def projection(self) -> Projection | None:
        return project(self.history)

    @cached_property
    def cheaper_rate(self) -> Compared | None:
        if self.choices.hold or self.choices.pending:
            return None
        try:
            return compare_rates(self.choices).best
        except Refusal:
            return None  # The Rates page says what is missing. It is no reason to lose the home page.
