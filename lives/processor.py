"""Stripe's failures, raised as its SDK raises them and sorted by the portal's own code. The sandbox does the rest."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import NoReturn
from unittest.mock import patch

import stripe

from billing.payments import outcomes
from billing.payments.models import Payment
from billing.payments.paying import start_payment
from billing.payments.sandbox import Sandbox
from billing.payments.stripe.client import calling_stripe
from lives import release
from lives.diary import Trouble
from lives.life import Life

DAYS_TO_VERIFY = 10


def make_it_fail(life_of: Callable[[int], Life]) -> None:
    """`life_of` is given an account's id. It lasts as long as the process, which is one shard's."""
    charge = Sandbox.charge

    def charge_or_fail(sandbox: Sandbox, payment: Payment) -> str:
        life = life_of(payment.account_id)
        if life.script.trouble and life.town.today in life.town.conditions.drafts_refused:
            life.note("Stripe: refused a draft for our limit")
            _raise(stripe.InvalidRequestError, "charge_exceeds_source_limit")
        if life.trouble == Trouble.OUTAGES_ALONE and life.town.today not in life.town.conditions.mail_outage:
            life.note("Stripe: found a mandate dead")
            _raise(stripe.CardError, "bank_account_unusable")
        return charge(sandbox, payment)

    def open_no_page(sandbox: Sandbox, payment: Payment) -> NoReturn:
        _raise(stripe.InvalidRequestError, "testmode_charges_only")

    patch.object(Sandbox, "charge", charge_or_fail).start()
    # A customer follows the link only on a day when it will fail. On others, `bank` reports their payment itself.
    patch.object(Sandbox, "checkout_url", open_no_page).start()


def _raise(kind: type[stripe.InvalidRequestError | stripe.CardError], code: str) -> NoReturn:
    with calling_stripe():
        raise kind("Made up.", None, code, json_body={"error": {"code": code}})
    raise AssertionError("The error was swallowed.")


def begin_unverified_debit(life: Life, index: int) -> None:
    """Someone who will never pay tries to buy time with a bank account that they do not verify."""
    town = life.town
    household = life.leader
    account = household.accounts[index]
    owed = sum(account.ledger.values_list("amount", flat=True), Decimal(0))
    if owed < 1:
        return
    life.note("Stripe: a debit was never verified")
    household.diary.unverified_dates.add(town.today)
    payment = start_payment(account, owed, "bank", household.login, town.now, pay_ahead=True)
    if awaits_verification := release.awaits_verification():
        awaits_verification(payment, town.today, reference="", url="https://verify.invalid")
    else:
        outcomes.submitted(payment, town.today)
    town.later(DAYS_TO_VERIFY, household.diary, partial(_time_out, life, payment))


def _time_out(life: Life, payment: Payment) -> None:
    outcomes.failed(payment, "The bank account was not verified.", life.town.today)
