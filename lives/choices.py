"""What a customer chooses to do about their bills. Each gives False while its moment has not come."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial

from accounts.refusals import Refusal
from billing.agreements.agreeing import accept
from billing.deposits.requiring import require_deposit
from billing.disputes.disputing import close_dispute, open_dispute
from billing.disputes.models import Dispute
from lives import paying, release
from lives.household import Household
from lives.life import Life


def refusal_of(act: Callable[[], object]) -> str | None:
    try:
        act()
    except Refusal as refusal:
        return refusal.code
    return None


def _owes(life: Life) -> bool:
    if paying.is_obedient(life) and life.script.method != "autopay":
        return paying.has_bill_to_pay(life)
    days_since_bill = (life.town.today.day - life.script.read_day) % 30
    return days_since_bill == life.script.number % 25 and life.leader.account.bills.exists()


def bounce(life: Life) -> bool:
    life.next_payment_bounces = True
    return True


def dispute(life: Life) -> bool:
    """Of a bill that is right, so that staff reject it."""
    if not _owes(life):
        return False
    town = life.town
    dice = life.dice("dispute")
    share = dice.choice((Decimal("0.3"), Decimal(1)))
    days_to_answer = dice.randint(2, 35)
    bills = {household: household.account.bills.standing().latest("start_date") for household in life.households}
    amount = round(min(bill.total for bill in bills.values()) * share, 2)

    def complain(household: Household) -> None:
        opened = open_dispute(bills[household], amount, "It seems high.", household.login, town.today)
        town.later(days_to_answer, household.diary, partial(reject, household, opened))

    def reject(household: Household, opened: Dispute) -> None:
        town.note(household.diary, "staff: rejected a dispute")
        close_dispute(opened, "rejected", "The bill is right.", town.staff, town.today)

    is_open = life.both("chose: dispute", lambda household: refusal_of(partial(complain, household)))
    if is_open and paying.is_obedient(life) and life.script.method != "autopay":
        paying.look_at_portal(life, life.leader.home)
    return True


def extension(life: Life) -> bool:
    if not release.has_route("extension"):
        return True
    if not _owes(life):
        return False
    body = {"days": life.dice("extension").randint(1, 10)}

    def ask(household: Household) -> str | None:
        return error_code(household.call("post", household.route("extension/"), body))

    life.both("chose: extension", ask)
    return True


def agreement(life: Life) -> bool:
    if life.script.method == "autopay":
        return True
    if not _owes(life):
        return False
    dice = life.dice("agreement")
    instalments = dice.choice((2, 6, 12))

    def agree(household: Household) -> str | None:
        return refusal_of(lambda: accept(household.account, instalments, None, household.login, life.town.today))

    if life.both("chose: agreement", agree) and dice.random() < 0.6:
        life.intend(dice.randint(10, 60), in_turn(life, _renegotiate))
    return True


def _renegotiate(life: Life) -> bool:
    renegotiate = release.renegotiate()
    if renegotiate:

        def ask(household: Household) -> str | None:
            return refusal_of(partial(renegotiate, household.account, 9, household.login, life.town.today))

        life.both("chose: renegotiation", ask)
    return True


def deposit(life: Life) -> bool:
    def require(household: Household) -> None:
        require_deposit(
            household.account,
            life.town.staff,
            "Staff ask for one.",
            life.town.today,
            amount=Decimal(240),
            estimated_annual_bill=Decimal(1800),
        )

    life.both("staff: required a deposit", lambda household: refusal_of(partial(require, household)))
    return True


def error_code(answer: dict[str, dict[str, str]]) -> str | None:
    return answer["error"]["code"] if "error" in answer else None


def in_turn(life: Life, choice: Callable[[Life], bool]) -> Callable[[], bool]:
    """Twins make no choice while a mistake stands, since it would be a different choice for each."""

    def act() -> bool:
        if life.has_left:
            return True
        if life.twin and life.has_open_mistake:
            life.intend(7, act)
            return True
        return choice(life)

    return act
