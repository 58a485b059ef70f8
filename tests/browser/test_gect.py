import pytest

from programs.gect.illustration import illustrate
from tests.world import World

pytestmark = pytest.mark.browser


def test_joining_changing_and_leaving(visit, account, staff, clock):
    world = World(account, staff, clock).skip_to("2026-08-01")
    world.pay()
    illustrate(world.today)
    customer = visit()
    customer.sign_in("owner@example.com")

    def do(action, fields, term, outcome, agree=True):
        customer.follow(action)
        customer.fill(fields)
        customer.press("See the terms")
        customer.sees(term)
        customer.fill({"I agree": True} if agree else {})
        customer.press(action)
        customer.sees(outcome)

    customer.open_tab("Programs")
    customer.follow("Green Energy Choice")
    customer.sees("about $1.68 a month")
    do("Subscribe", {"Percent of your use": "50"}, "adds about $0.84 a month", "starts on Sep 1, 2026")
    world.skip_to("2026-09-02")
    do("Change the percentage", {"Percent of your use": "100"}, "your one change for 2026", "From Oct 1, 2026")
    do("Leave", {"When this billing period ends": True}, "until Oct 1, 2027", "Ending", agree=False)
    assert account.consents.count() == 2
