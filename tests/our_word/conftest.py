"""The six rules of docs/ledger.md, in accounts whose events combine.

Unless a test says otherwise, the account is a Tulsa home that uses 1 kW from 1 July 2026. July's bill is $132.90,
issued on 1 August and due on Saturday the 22nd. August's is the same, and is due on 22 September. If July goes
unpaid, the notice is mailed on 23 August, the final notice goes by the 31st, and the cut-off is on 2 September.
"""

import pytest

from billing.deposits.models import DepositInterestRate
from tests.programs.conftest import Programs
from tests.world import World


@pytest.fixture(autouse=True)
def _interest_rates(db):
    for year in (2026, 2027):
        DepositInterestRate.objects.create(year=year, short_percent="3.65", long_percent="7.3", source="Test")


@pytest.fixture
def programs(api, account):
    return Programs(api, account)


@pytest.fixture
def world_with(account, staff, clock):
    """Makes a world with other readings or another first day. Its books must agree at the end too."""
    worlds = []

    def make_world(**options):
        worlds.append(World(account, staff, clock, **options))
        return worlds[-1]

    yield make_world
    for world in worlds:
        world.check()
