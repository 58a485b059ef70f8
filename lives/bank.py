"""Making a payment, and what becomes of it afterwards."""

import io
from datetime import date
from decimal import Decimal
from functools import partial

from django.test import Client

from billing.payments import outcomes
from billing.payments.models import Payment
from billing.payments.paying import start_payment
from billing.payments.remittances import post_remittance_file
from lives.diary import Mistake, Paid, Slip
from lives.household import Household
from lives.life import Life
from lives.post import newest_notice_id
from lives.run import DAY
from lives.town import Town

SMALLEST_ONLINE = Decimal("0.50")
DAYS_TO_CLEAR = 4


def pay(life: Life, index: int, amount: Decimal, asked_date: date, *, is_for_threat: bool = False) -> None:
    """The same payment goes to that account of each twin."""
    town = life.town
    dice = life.dice("payment", index)
    slip = life.next_payment_slip
    bounces = life.next_payment_bounces and not slip
    method = "card" if life.script.method == "autopay" else life.script.method
    if slip == Slip.LATE_POSTING:
        method = dice.choice(("check", "cash"))
    elif slip == Slip.CHARGEBACK:
        method = "card"
    elif bounces:
        method = dice.choice(("check", "bank"))
    if method in ("card", "bank") and (amount < SMALLEST_ONLINE or not life.script.is_online):
        method = "check"
    if method in ("card", "bank") and life.script.trouble and town.today in town.conditions.checkout_outage:
        _find_the_page_down(life, index, amount, method)
        life.intend(1, partial(_try_again, life, index, amount, asked_date, is_for_threat))
        return
    days_to_return = dice.randint(2, 20)
    days_to_fix = dice.choice((1, 3, 8, 16, 25, 35))
    life.next_payment_slip = None
    if bounces:
        life.next_payment_bounces = False

    for household in life.households:
        if index >= len(household.accounts):
            continue
        diary = household.diary
        paid = Paid(household.accounts[index].pk, amount, method, town.today, asked_date, is_for_threat)
        diary.payments.append(paid)
        town.note(diary, f"paid: by {method}", f"${amount} on account {index + 1}")
        is_mistaken = household is life.household
        if is_mistaken and slip == Slip.LATE_POSTING:
            diary.mistakes.append(Mistake(Slip.LATE_POSTING, town.today, town.today + DAY * days_to_fix))
            town.note(diary, f"mistake: {slip}")
            town.later(days_to_fix, diary, partial(_post, town, household, index, paid))
            continue
        payment = _post(town, household, index, paid)
        if bounces:
            town.later(days_to_return, diary, partial(_bounce, town, household, paid, payment))
        elif is_mistaken and slip == Slip.CHARGEBACK and method == "card":
            days = days_to_return + days_to_fix
            diary.mistakes.append(Mistake(Slip.CHARGEBACK, town.today, town.today + DAY * days))
            town.later(days_to_return, diary, partial(_charge_back, town, household, paid, payment))
            town.later(days, diary, partial(_reinstate, town, household, payment))


def _find_the_page_down(life: Life, index: int, amount: Decimal, method: str) -> None:
    life.note("Stripe: its page would not open", f"${amount}")
    household = life.leader
    payment = start_payment(household.accounts[index], amount, method, household.login, life.town.now, pay_ahead=True)
    Client().get(str(payment.pay_url))


def _try_again(life: Life, index: int, amount: Decimal, asked_date: date, is_for_threat: bool) -> bool:
    pay(life, index, amount, asked_date, is_for_threat=is_for_threat)
    return True


def _post(town: Town, household: Household, index: int, paid: Paid) -> Payment:
    account = household.accounts[index]
    paid.last_notice_id = newest_notice_id()
    paid.posted_date = town.today
    if paid.method in ("check", "cash"):
        reference = f"R{sum(each.posted_date is not None for each in household.diary.payments)}"
        text = f"account,amount,date,reference\n{account.number},{paid.amount},{paid.paid_date},{reference}\n"
        channel = "lockbox" if paid.method == "check" else "pay_station"
        post_remittance_file(io.BytesIO(text.encode()), "payments.csv", channel, town.staff, town.today)
        return account.payments.get(reference=reference)
    payment = start_payment(account, paid.amount, paid.method, household.login, town.now, pay_ahead=True)
    if paid.method == "card":
        outcomes.succeeded(payment, town.today)
    else:
        outcomes.submitted(payment, town.today)
        town.later(DAYS_TO_CLEAR, household.diary, partial(_clear, town, paid, payment))
    return payment


def _clear(town: Town, paid: Paid, payment: Payment) -> None:
    if not paid.has_bounced:
        outcomes.succeeded(payment, town.today)


def _bounce(town: Town, household: Household, paid: Paid, payment: Payment) -> None:
    paid.returned_date = town.today
    paid.has_bounced = True
    town.note(household.diary, "bank: bounced a payment", f"${paid.amount} of {paid.paid_date}")
    payment.refresh_from_db()
    if payment.status == Payment.Status.POSTED:
        outcomes.returned(payment, "Insufficient funds.", town.today, by=town.staff)
    else:
        outcomes.failed(payment, "Insufficient funds.", town.today, bounced=True)


def _charge_back(town: Town, household: Household, paid: Paid, payment: Payment) -> None:
    paid.returned_date = town.today
    town.note(household.diary, f"mistake: {Slip.CHARGEBACK}", f"${paid.amount} of {paid.paid_date}")
    outcomes.returned(payment, "Chargeback.", town.today)


def _reinstate(town: Town, household: Household, payment: Payment) -> None:
    town.note(household.diary, "put right: a chargeback")
    outcomes.reinstated(payment, town.today)
