"""How much was late at a due date, going by all that we know now. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal

from accounts.customers.models import ServiceAccount
from billing.bills.mailing import day_it_went
from billing.bills.models import Bill
from billing.collections.demands import kept_of, payments_toward
from billing.disputes.models import withheld_from
from billing.ledger.models import Kind, PaymentDemand
from billing.ledger.replay import replay_account
from billing.ledger.statement import SMALLEST_PAYMENT, held_back
from billing.payments.models import Payment
from billing.rating.book import Book
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import current_book


class Lateness:
    def __init__(self, account: ServiceAccount, *, as_if_kept: Collection[int] = (), book: Book | None = None) -> None:
        self._tariff_book = book
        self._account = account
        self._books = replay_account(account.pk, as_if_kept=as_if_kept)
        self._withheld = [each for _, each in withheld_from([account.pk])]
        self._notices = list(account.payment_demands.filter(cut_off__is_prepaid=False).defer("statement"))

        # Only a bill's own due date is judged. The increase on a corrected bill is late only from the next one.
        self._bill_ids: defaultdict[date | None, list[int]] = defaultdict(list)
        for entry in self._books.entries.values():
            if entry.kind == Kind.BILL and entry.against_id is None and entry.bill_id:
                self._bill_ids[self._books.remainders[entry.pk].due_date].append(entry.bill_id)

    def is_a_bills_date(self, due_date: date) -> bool:
        return due_date in self._bill_ids

    def amount(self, due_date: date) -> Decimal:
        if not self.is_a_bills_date(due_date):
            return ZERO
        last_day = self.last_day_to_pay(due_date)
        unpaid = self._books.unpaid_service(due_by=due_date, at_end_of=last_day)
        disputed = max(held_back(self._withheld, due_by=due_date, on=day) for day in (due_date, last_day))
        late = unpaid - disputed - self._paid_as_a_notice_asked(last_day)
        return late if late >= SMALLEST_PAYMENT else ZERO

    def is_known(self, due_date: date, today: date) -> bool:
        """False while the customer still has time that we gave them, or money paid in that time is clearing."""
        last_day = self.last_day_to_pay(due_date)
        last_day = max([last_day, *(notice.pay_by_date or last_day for notice in self._notices_running(last_day))])
        clearing = self._account.payments.filter(status__in=Payment.IN_FLIGHT, paid_date__lte=last_day)
        return last_day < today and not clearing.exists()

    def percent(self, due_date: date) -> Decimal:
        book = self._tariff_book or current_book()
        return book.terms(self._bill(due_date).month).late_fee_percent

    def fee(self, due_date: date, late: Decimal) -> Decimal:
        """It is charged at the bill's own percentage, and is never more than the bill printed."""
        if not late:
            return ZERO
        return min(cents(late * self.percent(due_date) / 100), Decimal(self._bill(due_date).late_fee))

    def _bill(self, due_date: date) -> Bill:
        """Of bills that fall due together, the last has the others in its figures."""
        return Bill.objects.defer("stored_lines", "working").get(pk=self._bill_ids[due_date][-1])

    def last_day_to_pay(self, due_date: date) -> date:
        if not self._account.customer.is_city:
            return due_date
        bill = self._bill(due_date)
        had_the_bill = day_it_went(bill)
        return max(due_date, had_the_bill + timedelta(days=current_book().terms(bill.month).city_late_fee_days))

    def _notices_running(self, day: date) -> list[PaymentDemand]:
        return [notice for notice in self._notices if notice.made_date <= day < (notice.pay_by_date or day)]

    def _paid_as_a_notice_asked(self, day: date) -> Decimal:
        """A cut-off notice can give a later day than this. Debt that was paid by then brings no further fee."""
        excused = ZERO
        for notice in self._notices_running(day):
            in_time = payments_toward(notice).filter(paid_date__lte=notice.pay_by_date)
            if kept_of(in_time) >= notice.amount:
                excused = max(excused, notice.amount - kept_of(in_time.filter(paid_date__lte=day)))
        return excused
