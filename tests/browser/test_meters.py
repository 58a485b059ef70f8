import pytest

from tests import make
from tests.browser.conftest import DESKTOP
from tests.meters.dials import home, read

pytestmark = pytest.mark.browser


def test_staff_exchange_a_meter_and_import_its_read_and_the_customer_sees_both(visit, owner, staff):
    account = home(owner)
    read(account, {"07-01": 99_900})
    clerk = visit(DESKTOP)
    clerk.sign_in("staff@example.com")
    clerk.page.goto(make.admin_url(make.meter_of(account)))
    clerk.follow("Exchange it")
    clerk.sees("Exchange it")
    old = {"Exchanged on": "2026-07-15", "Old meter's last read": "244"}
    clerk.fill(old | {"New meter's number": "NEW-1", "Its first read": "7", "Multiplier": "10"})
    clerk.press("Exchange it")
    clerk.sees("NEW-1")

    clerk.page.goto("/admin/accounts/registerread/")
    clerk.follow("Import a file")
    for rows, outcome in (
        (b"NEW-1,8/2/2026,4\nNEW-2,8/2/2026,47", "Row 3: There is no"),
        (b"NEW-1,8/2/2026,47", "1 read added"),
    ):
        file = {"name": "reads.csv", "mimeType": "text/csv", "buffer": b"meter,date,read\n" + rows}
        clerk.page.get_by_label("File").set_input_files(file)
        clerk.press("Import a file")
        clerk.sees(outcome)
    clerk.page.goto(make.admin_url(make.meter_of(account)))
    clerk.sees("400 kWh in 18 days")

    [bill] = make.bill(account, "2026-08-02")
    customer = visit()
    customer.sign_in("owner@example.com")
    customer.open_tab("Usage")
    customer.sees("Usage")
    customer.follow("Meter reads")
    customer.sees("Rolled over")
    customer.page.goto(bill.get_absolute_url())
    customer.sees("Present read: 47 on Aug 2, 2026")
