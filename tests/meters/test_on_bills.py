from decimal import Decimal

from billing.bills.models import Bill
from tests import make
from tests.make import day, text_of
from tests.meters.dials import exchange, home, read


def meters_in_api(api, bill):
    return api.get(f"/api/v1/accounts/{bill.account}/bills/{bill.pk}/").json()["meters"]


def test_a_bill_shows_each_meter_and_its_reads_wherever_it_is_shown(owner, page, api, admin):
    account = home(owner)
    old = make.meter_of(account).number
    read(account, {"07-01": 99_900})
    exchange(account, "07-15", last_kwh=244, first_kwh=7, multiplier=Decimal(10))
    read(account, {"08-01": 47})
    [bill] = make.bill(account, "2026-08-01")

    url = bill.get_absolute_url()
    for response in (page.get(url), page.get(f"{url}pdf/"), admin.get(make.admin_url(bill))):
        text = text_of(response)
        assert f"Meter {old} Previous read: 99,900 on Jul 1, 2026. Present read: 244 on Jul 15, 2026." in text
        assert "passed their last digit" in text
        assert "Present read: 47 on Aug 1, 2026. Multiplier: 10. 400 kWh" in text
    assert meters_in_api(api, bill)[1] == {
        "number": "NEW",
        "register": "delivered",
        "kwh": "400.000",
        "previous": {"date": "2026-07-15", "value": 7},
        "present": {"date": "2026-08-01", "value": 47},
        "multiplier": "10",
        "is_rollover": False,
        "is_share": False,
        "is_adjusted": False,
    }


def test_an_interval_meter_gives_its_number_and_what_it_measured(account, api):
    make.use(account, "2026-07-01", "2026-07-31")
    [bill] = make.bill(account, "2026-08-01")
    [meter] = meters_in_api(api, bill)
    assert (meter["number"], meter["kwh"], meter["present"]) == (make.meter_of(account).number, "720.000", None)


def test_a_replaced_bill_keeps_the_read_that_it_rested_on(db):
    account = home()
    read(account, {"07-01": 0, "08-01": 900})
    make.bill(account, "2026-08-01")
    read(account, {"08-01": 744})
    assert [bill.meters[0].present.value for bill in Bill.objects.order_by("revision")] == [900, 744]


def test_the_received_register_has_its_own_line(db):
    account = home()
    read(account, {"07-01": 0}, received_kwh=10)
    read(account, {"08-01": 744}, received_kwh=60)
    [bill] = make.bill(account, "2026-08-01")
    assert [(line.register, line.wh) for line in bill.meters] == [("delivered", 744_000), ("received", 50_000)]


def test_a_bill_shows_no_read_from_another_customers_time(db):
    leaver = home(move_out_date=day("2026-07-11"))
    comer = make.account(premises=leaver.premises, move_in="2026-07-11")
    read(leaver, {"07-01": 1000, "08-01": 1310})
    [left] = make.bill(leaver, "2026-08-01")[0].meters
    [came] = make.bill(comer, "2026-08-01")[0].meters
    assert (left.previous.value, left.present, left.wh, left.is_share) == (1000, None, 100_000, True)
    assert (came.previous, came.present.value, came.wh, came.is_share) == (None, 1310, 210_000, True)


def test_a_read_on_the_day_of_a_move_ends_one_customers_use_and_begins_the_next(db):
    leaver = home(move_out_date=day("2026-07-11"))
    comer = make.account(premises=leaver.premises, move_in="2026-07-11")
    read(leaver, {"07-01": 1000, "07-11": 1200, "08-01": 1310})
    bills = [make.bill(account, "2026-08-01")[0] for account in (leaver, comer)]
    assert [(bill.delivered_wh, bill.estimated_wh) for bill in bills] == [(200_000, 0), (110_000, 0)]
    assert bills[0].meters[0].present == bills[1].meters[0].previous
