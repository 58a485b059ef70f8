"""Things that happen to the world's account, and questions about it."""

import io
from contextlib import contextmanager
from decimal import Decimal

from billing.collections.history import pay_history
from billing.deposits.requiring import choose_how_to_pay, require_deposit
from billing.disputes.disputing import open_dispute
from billing.ledger.balances import sum_of
from billing.ledger.statement import statement_of
from billing.payments import outcomes
from billing.payments.remittances import post_remittance_file
from billing.service.moving_out import move_out
from tests import make

JULY = Decimal("132.90")
NOTICE_DAYS = ("2026-08-01", "2026-08-23")
CUT_OFF_DAYS = (*NOTICE_DAYS, "2026-08-31", "2026-09-01", "2026-09-02")


def through(world, *days):
    """Run only these days."""
    for day in days:
        world.skip_to(day)
    return world


def post_check(world, amount, paid_on, channel="lockbox"):
    row = f"{world.account},{amount},{paid_on},R{world.account.payments.count()}"
    file = io.BytesIO(f"account,amount,date,reference\n{row}\n".encode())
    post_remittance_file(file, "payments.csv", channel, world.staff, world.today)
    return world.account.payments.latest("pk")


def start_bank_debit(world, amount):
    payment = world.pay(amount, behaviour=None, method="bank")
    outcomes.submitted(payment, world.today)
    return payment


def take_back(world, payment, amount=None):
    outcomes.returned(payment, "The bank took it back.", world.today, amount=amount and Decimal(amount))


def dispute_july(world, amount):
    july = world.account.bills.standing().earliest("start_date")
    return open_dispute(july, Decimal(amount), "It is too high.", world.account.owner, world.today)


def ask_for_deposit(world, amount):
    require_deposit(
        world.account, world.staff, "New.", world.today, amount=Decimal(amount), estimated_annual_bill=Decimal(1800)
    )


def charge_cash_deposit(world, amount):
    ask_for_deposit(world, amount)
    return choose_how_to_pay(world.account, "cash", world.account.owner, world.today)


def lower_july_by_four_cents(world):
    make.use(world.account, "2026-07-01", "2026-07-02", 990)


@contextmanager
def readings_from_the_future(world):
    """An import refuses readings that are later than the clock."""
    world.clock(make.TODAY)
    yield
    world.clock(world.today)


def apply_for(api, premises, start_date, name="Test Customer", **more):
    body = {"name": name, "street": premises.street, "zip_code": "74100", "start_date": start_date} | more
    return api.post("/api/v1/applications/", body, format="json").json()


def stop(api, account, stop_date):
    return api.put(f"/api/v1/accounts/{account}/stop/", {"stop_date": stop_date}, format="json").json()


def statement(world):
    return statement_of(world.account, world.today)


def late_fees(world):
    """What they come to once any have been lowered or canceled."""
    return sum_of(world.account.ledger.filter(late_payment__isnull=False))


def cut_off_notices(world):
    return [(str(case.notice_date), str(case.amount)) for case in world.account.cut_offs.order_by("pk")]


def latest_notice(world, kind):
    return world.account.notices.filter(kind=kind).latest("pk")


def assert_unharmed(world):
    history = pay_history(world.account, world.today)
    assert late_fees(world) == 0
    assert (history.late, history.cut_off_notices, history.disconnections) == (0, 0, 0)
    assert not world.is_cut_off


def high_july(at):
    return 3000 if at.month == 7 else 1000


def correct_july(world, wh=1000):
    make.use(world.account, "2026-07-01", "2026-08-01", wh)


def refunded(account):
    return sum_of(account.refunds.exclude(status="failed"))


def leave_on(world, date):
    move_out(world.account, make.day(date), world.account.owner, world.today)


def move_home(world, api, vacant, start, stop):
    answer = apply_for(api, vacant, start, moving_from=world.account.number, stop_date=stop)
    return world.account.owner.accounts.get(number=answer["account"])


def give_readings(world, account, start, end, wh=1000):
    with readings_from_the_future(world):
        make.use(account, start, end, wh)


def join_powerpay(world, programs, amount="40"):
    assert programs.do("powerpay") is None
    return world.pay(amount)


def autopay_payments(world):
    return [(str(p.paid_date), p.amount) for p in world.account.payments.filter(channel="autopay").order_by("pk")]


def amp_amount(world):
    return Decimal(world.account.bills.standing().latest("start_date").details["amp_amount"])
