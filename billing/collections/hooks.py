from collections.abc import Collection, Iterable
from datetime import date

from accounts.customers.models import ServiceAccount
from billing import hooks
from billing.chores import Chore, Turn
from billing.collections import late_fees, reminders
from billing.rating.book import Book


@hooks.register
class Collections(hooks.Hooks):
    def fees_too_high(self, book: Book, accounts: Collection[ServiceAccount]) -> Iterable[hooks.FeeTooHigh]:
        return late_fees.charged_at_a_higher_percentage(book, accounts)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        late_fees.revise_late_fees(account, today)

    def chores(self) -> Iterable[Chore]:
        yield Chore("Late fees", Turn.JUDGE, late_fees.bills_to_review, late_fees.review_due_dates)
        yield Chore("Reminders", Turn.CHASE, reminders.bills_to_remind_of, reminders.remind)
