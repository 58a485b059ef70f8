"""The demo's made-up customers."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from accounts.customers.models import Customer, ServiceAccount
from accounts.logins.models import User
from billing.enrollment.switching import switch_rate
from pso_portal.demo.loads import Home

PASSWORD = "demo-password"
STAFF_EMAIL = "staff@example.com"


@dataclass(frozen=True)
class DemoAccount:
    number: str
    street: str
    read_day: int
    load: Home
    # Called on the day that service starts.
    opening: Callable[[ServiceAccount, User, date], object] | None = None


@dataclass(frozen=True)
class DemoCustomer:
    login: str
    name: str
    about: str
    accounts: tuple[DemoAccount, ...]

    @property
    def email(self) -> str:
        return f"{self.login}@example.com"


def choose_the_vehicle_rate(account: ServiceAccount, user: User, today: date) -> None:
    switch_rate(account, "029", user, today, vehicle="Example Hatchback")


CAST = (
    DemoCustomer(
        "home",
        "Demo Household",
        "A house that would save on Time of Day, and a second premises",
        (
            DemoAccount("1000000001", "100 Example Street", 8, Home(1, cooling_kw_per_degree=0.2, out_by_day=True)),
            DemoAccount("1000000002", "7 Sample Lake Road", 15, Home(2, 0.12, 0.04, 0.008)),
        ),
    ),
    DemoCustomer(
        "ev",
        "Demo Driver",
        "Charges a car at night",
        (DemoAccount("1000000003", "220 Placeholder Avenue", 3, Home(3, car_kw=7.2), choose_the_vehicle_rate),),
    ),
)


def demo_logins() -> list[tuple[str, str]]:
    """Empty unless this database holds the demo."""
    if not Customer.objects.filter(accounts__number=CAST[0].accounts[0].number, is_demo=True).exists():
        return []
    return [*((customer.email, customer.about) for customer in CAST), (STAFF_EMAIL, "The admin")]
