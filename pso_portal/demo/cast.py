"""The demo's made-up customers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from accounts.customers.models import Customer
from pso_portal.demo import conditions, hand_read, stories, wild_use, wrong_tax
from pso_portal.demo.actor import Actor
from pso_portal.demo.loads import Business, Home, Load

PASSWORD = "demo-password"
STAFF_EMAIL = "staff@example.com"
HELPER_EMAIL = "helper@example.com"


@dataclass(frozen=True)
class DemoAccount:
    number: str
    street: str
    # None for a service with no meter that sends readings.
    load: Load | None
    # Called on each day that the demo steps through.
    story: Callable[[Actor], object] = Actor.pay_in_good_time
    # The latest bill is this many days old when the demo is first seeded.
    bill_age: int = 10
    premises: Mapping[str, Any] = field(default_factory=dict, compare=False)
    rate: str = ""
    # With none, it goes back as far as there are prices.
    months_of_service: int | None = None


@dataclass(frozen=True)
class DemoCustomer:
    login: str
    name: str
    about: str
    accounts: tuple[DemoAccount, ...]
    is_city: bool = False
    # They moved in lately, and their login added the account only on the day that the demo was first seeded.
    is_new_online: bool = False

    @property
    def email(self) -> str:
        return f"{self.login}@example.com"


CAST = (
    DemoCustomer(
        "home",
        "Demo Household",
        "A house that would save on Time of Day, and a second premises with more time to pay",
        (
            DemoAccount(
                "1000000001",
                "100 Example Street",
                Home(1, cooling_kw_per_degree=0.2, out_by_day=True),
                stories.household,
            ),
            DemoAccount(
                "1000000002", "7 Sample Lake Road", Home(2, 0.12, 0.04, 0.008, seconds=3600), stories.needing_time
            ),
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
        "plan",
        "Demo Catcher-Up",
        "Paid the down payment that a notice offered, and can still change the agreement",
        (DemoAccount("1000000014", "17 Invented Terrace", Home(14, seconds=3600), stories.catching_up),),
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
    DemoCustomer(
        "bounced",
        "Demo Hard-to-Reach",
        "Email bounces, so bills are back on paper, and a closed bank account has ended autopay",
        (DemoAccount("1000000015", "3 Unreal Circle", Home(15, seconds=3600), stories.hard_to_reach, bill_age=23),),
    ),
    DemoCustomer(
        "claimant",
        "Demo Newcomer",
        "Has just added an account with the code on a bill, so can only read and pay for ten days",
        (DemoAccount("1000000016", "21 Supposed Street", Home(16, seconds=3600)),),
        is_new_online=True,
    ),
    DemoCustomer(
        "held",
        "Demo Outlier",
        "Has heard nothing of a wild bill and a doubtful reading, which wait for staff",
        (DemoAccount("1000000030", "8 Unlikely Row", Home(30, seconds=3600), wild_use.story, months_of_service=4),),
    ),
    DemoCustomer(
        "dials",
        "Demo Dialwatcher",
        "A meter that is read by hand, with a rollover and an exchange in its history",
        (DemoAccount("1000000031", "99 Clockwork Lane", None, hand_read.story, months_of_service=6),),
    ),
    DemoCustomer(
        "taxed",
        "Demo Overtaxed",
        "Was charged a mistyped tax, which staff have superseded and have yet to refund",
        (DemoAccount("1000000041", "9 Mistyped Lane", Home(31, seconds=3600), wrong_tax.story, months_of_service=4),),
    ),
    DemoCustomer(
        "solar",
        "Demo Producer",
        "Solar panels on net billing, and an area light",
        (DemoAccount("1000000008", "12 Notional Way", Home(8, 0.5, 0.2, seconds=3600, solar_kw=8), stories.solar),),
    ),
    DemoCustomer(
        "tested",
        "Demo Remodeler",
        "A meter that tested slow, with an undercharge to spread, and a quote for temporary service",
        (
            DemoAccount(
                "1000000050", "44 Theoretical Road", Home(50, seconds=3600), conditions.story, months_of_service=4
            ),
        ),
    ),
    DemoCustomer(
        "shop",
        "Demo Grocery",
        "A business on General Service, with green energy and a supplemental deposit",
        (
            DemoAccount(
                "1000000009",
                "500 Mock Market Street",
                Business(9, 14, 16, 0.7, 7, 21, 7),
                stories.shop,
                premises={"service_level": 5},
                rate="252",
            ),
        ),
    ),
    DemoCustomer(
        "plant",
        "Demo Works",
        "A factory on Large Power and Light, paying for its summer peak",
        (
            DemoAccount(
                "1000000010",
                "1 Hypothetical Park",
                Business(10, 900, 1300, 16, 6, 22),
                stories.plant,
                premises={"service_level": 3},
            ),
        ),
    ),
    DemoCustomer(
        "city",
        "Demo Township",
        "Street lights, some waiting for a quote to replace them, a school and unmetered traffic signals",
        (
            DemoAccount(
                "1000000011",
                "Street lights",
                None,
                stories.town,
                premises={"service_level": 5, "use": "city_lights"},
                rate="535",
            ),
            DemoAccount(
                "1000000012",
                "80 Made-Up School Road",
                Business(12, 9, 34, 1.2, 7, 16),
                premises={"service_level": 5, "use": "school"},
                rate="304",
            ),
            DemoAccount(
                "1000000013",
                "Traffic signals",
                None,
                stories.signals,
                premises={"service_level": 5, "use": "traffic_signals", "unmetered_kwh": 640},
                rate="201",
            ),
        ),
        is_city=True,
    ),
)


def demo_logins() -> list[tuple[str, str]]:
    """Empty unless this database holds the demo."""
    if not Customer.objects.filter(accounts__number=CAST[0].accounts[0].number, is_demo=True).exists():
        return []
    helper = (HELPER_EMAIL, "Manages the medical login's account, without seeing its medical facts")
    return [*((customer.email, customer.about) for customer in CAST), helper, (STAFF_EMAIL, "The admin")]
