"""A utility going through its days, with one customer and a diligent staff."""

from decimal import Decimal

from django.utils import timezone

from accounts.notices.letters import batch_waiting_letters, ready_to_print, record_mailing
from accounts.periods import DAY
from accounts.refusals import Refusal
from billing.autopay.enrolling import start_autopay
from billing.cutoffs import orders
from billing.cutoffs.conditions import enter_forecast
from billing.cutoffs.models import ServiceOrder
from billing.daily.checking import disagreements
from billing.daily.models import DailyException
from billing.daily.tasks import run_daily
from billing.ledger.balances import balance_of
from billing.payments import sandbox
from billing.payments.paying import start_payment
from tests import make


class World:
    """The account uses a kilowatt from 1 July 2026: $132.90 in a 31-day summer month, due on the 22nd."""

    def __init__(self, account, staff, clock, *, start="2026-07-31", readings_to="2026-12-18", wh=1000):
        self.account, self.staff, self.clock = account, staff, clock
        self.forecast, self.mails_letters, self.crew_works = (60, 85), True, True
        self.refusals = {}
        clock(make.day(readings_to))
        make.use(account, str(account.move_in_date), readings_to, wh)
        self.today = make.day(start)
        clock(self.today)

    def to(self, last):
        """Step day by day, and stop at noon on the last."""
        while self.today < (make.day(last) if isinstance(last, str) else last):
            self.skip_to(self.today + DAY)
        return self

    def skip_to(self, day):
        """Nothing runs on the days between."""
        self.today = make.day(day) if isinstance(day, str) else day
        self.clock(self.today, 6)
        run_daily()
        self.clock(self.today, 10)
        if self.forecast:
            enter_forecast(self.today, *map(Decimal, self.forecast), self.staff, self.today)
        if self.mails_letters and ready_to_print(self.today).exists():
            record_mailing(batch_waiting_letters(self.staff, self.today), self.today, self.staff, self.today)
        if self.crew_works:
            self.work_orders()
        self.clock(self.today, 12)
        self.account.refresh_from_db()
        return self

    def work_orders(self, method="remote"):
        for order in ServiceOrder.objects.filter(status__in=ServiceOrder.OPEN):
            try:
                orders.release(order, self.staff, timezone.now())
            except Refusal as refusal:
                self.refusals[str(self.today)] = refusal.code
            else:
                orders.confirm(order, method, self.staff, self.today)

    def pay(self, amount=None, behaviour=sandbox.APPROVES, method="card"):
        amount = self.balance if amount is None else Decimal(amount)
        payment = start_payment(self.account, amount, method, self.account.owner, timezone.now(), pay_ahead=True)
        if behaviour:
            sandbox.complete(payment, behaviour, self.today)
        payment.refresh_from_db()
        return payment

    def turn_on_autopay(self, behaviour=sandbox.APPROVES):
        started = start_autopay(self.account, "bank", self.account.owner, self.today)
        sandbox.complete(started.saved_method, behaviour, self.today)

    @property
    def balance(self):
        return balance_of(self.account)

    @property
    def is_cut_off(self):
        return self.account.cut_offs.filter(closed_date=None, disconnected_date__isnull=False).exists()

    @property
    def cut_off_dates(self):
        return [str(day) for day in self.account.cut_offs.values_list("disconnected_date", flat=True) if day]

    def entries(self, kind):
        return [
            str(amount) for amount in self.account.ledger.filter(kind=kind).reverse().values_list("amount", flat=True)
        ]

    def told(self, **filters):
        """Each notice, as (month-day, kind)."""
        notices = self.account.notices.filter(**filters).reverse()
        return [(f"{notice.notice_date:%m-%d}", notice.kind) for notice in notices]

    def check(self):
        assert list(disagreements()) == []
        assert list(DailyException.objects.values_list("chore", "problem")) == []
