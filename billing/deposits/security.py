"""An account's deposit as its customer sees it: the first one and its supplements, taken together."""

from dataclasses import dataclass
from decimal import Decimal

from accounts.customers.models import ServiceAccount
from billing.deposits.interest import all_held
from billing.deposits.models import Deposit
from billing.deposits.requiring import open_deposits
from billing.rating.lines import ZERO


@dataclass(frozen=True)
class Security:
    # Oldest first, and never empty.
    parts: list[Deposit]

    @property
    def latest(self) -> Deposit:
        return self.parts[-1]

    @property
    def amount(self) -> Decimal:
        return sum((part.amount for part in self.parts), ZERO)

    @property
    def charged(self) -> Decimal:
        return sum((part.charged for part in self.parts), ZERO)

    @property
    def held(self) -> Decimal:
        return all_held(self.parts)

    @property
    def interest_paid(self) -> Decimal:
        return sum((part.interest_paid for part in self.parts), ZERO)

    @property
    def to_choose_for(self) -> Decimal:
        """The cash whose way of payment the customer can still choose."""
        unbilled = (part for part in self.parts if part.is_cash and not (part.charged or part.closed_date))
        return sum((part.amount for part in unbilled), ZERO)


def open_security(account: ServiceAccount) -> Security | None:
    parts = open_deposits(account)
    return Security(parts) if parts else None


def latest_security(account: ServiceAccount) -> Security | None:
    """The one that is open, or else what was last given back."""
    deposits = list(account.deposits.order_by("pk"))
    if not deposits:
        return None
    still_open = [deposit for deposit in deposits if deposit.closed_date is None]
    last_closed_date = max((deposit.closed_date for deposit in deposits if deposit.closed_date), default=None)
    return Security(still_open or [deposit for deposit in deposits if deposit.closed_date == last_closed_date])
