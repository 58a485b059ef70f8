"""The demo's made-up customers."""

from collections.abc import Callable
from dataclasses import dataclass

from accounts.customers.models import Customer
from pso_portal.demo import stories
from pso_portal.demo.actor import Actor
from pso_portal.demo.loads import Home

PASSWORD = "demo-password"
STAFF_EMAIL = "staff@example.com"


@dataclass(frozen=True)
class DemoAccount:
    number: str
    street: str
    load: Home
    # Called on each day that the demo steps through.
    story: Callable[[Actor], object] = Actor.pay_in_good_time
    # The latest bill is this many days old when the demo is first seeded.
    bill_age: int = 10


@dataclass(frozen=True)
class DemoCustomer:
    login: str
    name: str
    about: str
    accounts: tuple[DemoAccount, ...]

    @property
    def email(self) -> str:
        return f"{self.login}@example.com"


CAST = (
    DemoCustomer(
        "home",
        "Demo Household",
        "A house that would save on Time of Day, and a second premises",
        (
            DemoAccount("1000000001", "100 Example Street", Home(1, cooling_kw_per_degree=0.2, out_by_day=True)),
            DemoAccount("1000000002", "7 Sample Lake Road", Home(2, 0.12, 0.04, 0.008, seconds=3600)),
        ),
    ),
    DemoCustomer(
        "ev",
        "Demo Driver",
        "Charges a car at night on green energy, and pays by autopay",
        (DemoAccount("1000000003", "220 Placeholder Avenue", Home(3, car_kw=7.2), stories.driver),),
    ),
    DemoCustomer(
        "behind",
        "Demo Latepayer",
        "Past due, with a cut-off notice and a third party named",
        (DemoAccount("1000000004", "31 Fictional Court", Home(4, seconds=3600), stories.behind, bill_age=25),),
    ),
    DemoCustomer(
        "amp",
        "Demo Budgeter",
        "On Average Monthly Payment from the first bill",
        (DemoAccount("1000000005", "48 Specimen Drive", Home(5, seconds=3600), stories.on_amp),),
    ),
    DemoCustomer(
        "prepay",
        "Demo Prepayer",
        "On PowerPay, repaying an old bill",
        (DemoAccount("1000000006", "9 Imaginary Lane", Home(6, 0.3, 0.1, seconds=3600), stories.prepaying),),
    ),
    DemoCustomer(
        "medical",
        "Demo Caregiver",
        "Behind, and protected by a medical certificate",
        (DemoAccount("1000000007", "65 Pretend Place", Home(7, 0.6, seconds=3600), stories.medical, bill_age=25),),
    ),
)


def demo_logins() -> list[tuple[str, str]]:
    """Empty unless this database holds the demo."""
    if not Customer.objects.filter(accounts__number=CAST[0].accounts[0].number, is_demo=True).exists():
        return []
    return [*((customer.email, customer.about) for customer in CAST), (STAFF_EMAIL, "The admin")]
