"""What the protections for homes share."""

from collections.abc import Iterator
from datetime import date

from accounts.customers.models import Customer, ServiceAccount
from accounts.figures import dollars
from accounts.periods import spell
from accounts.refusals import Refusal
from billing.collections.debts import collectible


def is_home(account: ServiceAccount) -> bool:
    return account.customer.kind == Customer.Kind.RESIDENTIAL


def only_for_homes(account: ServiceAccount) -> Iterator[Refusal]:
    if not is_home(account):
        yield Refusal("homes_only", "This protection is for homes.")


def what_a_hold_means(account: ServiceAccount, through: date, today: date) -> str:
    owed = collectible(account, today)
    debt = f"Your {dollars(owed)} that is past due would still be owed" if owed else "Your bills would not change"
    return f"It is free. {debt}, but we could not cut you off through {spell(through)}."
