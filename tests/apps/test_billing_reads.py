"""What billing's pages show, an app can read. The July bill is $132.90, due on August 22."""

from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.usage.formats import write_csv
from accounts.usage.readings import Readings
from billing.enrollment.switching import set_opening_rate
from billing.ledger.adjustments import adjust
from tests import make
from tests.apps.reading import figures, read, send, share
from tests.our_word.steps import ask_for_deposit


@pytest.fixture
def billed(world):
    return world.skip_to("2026-08-01").account


def test_bill_summaries_agree_with_the_bills_and_are_far_lighter(api, account):
    make.use(account, "2026-07-01", "2026-12-01")
    make.bill(account, "2026-12-01")
    whole = api.get(f"/api/v1/accounts/{account}/bills/")
    with CaptureQueriesContext(connection) as queries:
        brief = api.get(f"/api/v1/accounts/{account}/bills/summaries/")
    assert len(brief.json()["results"]) == 5
    for summary, bill in zip(brief.json()["results"], whole.json()["results"], strict=True):
        assert summary.items() <= bill.items()
    assert len(brief.content) * 10 < len(whole.content)
    sql = " ".join(str(query["sql"]) for query in queries)
    assert ("billing_bill" in sql, "stored_lines" in sql, "working" in sql) == (True, False, False)


def test_a_summary_follows_a_due_date_that_was_put_off(api, billed):
    send(api, billed, "extension/", days=5)
    (summary,) = read(api, billed, "bills/summaries/")["results"]
    assert (summary["due_date"], summary["current_due_date"]) == ("2026-08-22", "2026-08-27")


def test_a_corrected_bill_takes_the_place_of_the_first(api, billed):
    first = billed.bills.get()
    make.use(billed, "2026-07-01", "2026-08-01", wh=500)
    (summary,) = read(api, billed, "bills/summaries/")["results"]
    assert (summary["is_corrected"], Decimal(summary["delivered_kwh"])) == (True, 372)
    assert read(api, billed, f"bills/{first.pk}/")["what_to_pay"] == ""
    assert (
        read(api, billed, f"bills/{summary['id']}/explanation/", against="replaced")["other_bill"]["total"] == "132.90"
    )


def test_a_bill_gives_its_sums_and_its_late_fee(api, billed):
    bill = read(api, billed, f"bills/{billed.bills.get().pk}/")
    assert (bill["late_fee"], bill["late_fee_date"]) == ("1.99", "2026-08-22")
    assert bill["sums"][-1] == {"description": "Amount due", "amount": "132.90"}
    assert any(line["working"].startswith("744 kWh × $") for line in bill["lines"])


def test_a_bill_and_a_statement_give_the_figures_of_their_sentences(api, billed):
    assert {"132.90", "2026-08-22"} <= set(figures(read(api, billed, "statement/")).values())
    bill = read(api, billed, f"bills/{billed.bills.get().pk}/")
    assert {"1.99", "134.89"} <= {figure["amount"] for figure in bill["figures"]}


def test_a_bill_says_whether_it_can_be_disputed(api, billed):
    route = f"bills/{billed.bills.get().pk}/dispute/"
    assert read(api, billed, route + "overview/") == {"disputes": [], "barrier": None, "most_amount": "132.90"}
    send(api, billed, route, amount="40.00", complaint="Too high")
    overview = read(api, billed, route + "overview/")
    assert (overview["disputes"][0]["amount"], overview["barrier"]["code"]) == ("40.00", "already_disputed")


def test_a_dispute_shows_on_the_bill_that_corrects_its_own(api, billed):
    first = billed.bills.get()
    send(api, billed, f"bills/{first.pk}/dispute/", amount="40.00", complaint="Too high")
    make.use(billed, "2026-07-01", "2026-08-01", wh=500)
    overview = read(api, billed, f"bills/{billed.bills.standing().get().pk}/dispute/overview/")
    assert [dispute["bill"] for dispute in overview["disputes"]] == [first.pk]


def test_a_ledger_entry_leads_to_its_receipt(api, world):
    payment = world.skip_to("2026-08-01").pay()
    assert [entry["payment"] for entry in read(api, world.account, "ledger/")["results"]] == [payment.pk, None]


def test_an_offer_says_how_many_installments_can_be_had(api, world):
    account = world.skip_to("2026-08-01").skip_to("2026-08-23").account
    assert read(api, account, "agreements/offer/", instalments=2)["most_instalments"] == 12
    refused = api.get(f"/api/v1/accounts/{account}/agreements/offer/", {"instalments": 0})
    assert refused.json()["error"]["code"] == "bad_instalments"


def test_an_agreement_says_whether_it_can_be_changed(api, world):
    account = world.skip_to("2026-08-01").skip_to("2026-08-23").account
    send(api, account, "agreements/", instalments=2, amount="134.89", accept_terms=True)
    world.pay("33.72")
    (agreement,) = read(api, account, "agreements/")["results"]
    assert (agreement["down_payment_owed"], agreement["may_renegotiate"]) == ("0.00", True)
    offer = read(api, account, "agreements/renegotiation/", instalments=6)
    changed = send(api, account, "agreements/renegotiation/", instalments=6, amount=offer["amount"], accept_terms=True)
    assert (changed["replaces"], changed["may_renegotiate"]) == (agreement["id"], False)


def test_a_deposit_offers_its_choices_until_it_is_charged(api, world):
    account = world.skip_to("2026-08-01").account
    ask_for_deposit(world, "100")
    deposit = read(api, account, "deposit/")
    assert [each["option"] for each in deposit["options"]] == ["cash", "billed", "instalments"]
    assert "guarantee" in [each["option"] for each in deposit["alternatives"]]
    assert figures(deposit) == {"bills_on_time": "10", "bills": "12"}
    charged = send(api, account, "deposit/", option="cash")
    assert charged["options"] == charged["alternatives"] == []


def test_the_pending_change_of_rate_can_be_read(api, account):
    assert read(api, account, "rates/change/") == {"pending": None}
    send(api, account, "rates/change/", rate_code="028", accept_terms=True)
    pending = read(api, account, "rates/change/")["pending"]
    assert (pending["start_date"], pending["cancel_by_date"]) == ("2027-01-01", "2026-12-31")


def test_the_terms_of_a_switch_are_known_before_it_is_made(api, account):
    choices = read(api, account, "rates/")
    rates = {each["rate"]["code"]: each for each in choices["rates"]}
    assert (choices["next_start_date"], choices["leaving_is_for_good"]) == ("2027-01-01", False)
    assert (rates["028"]["rate"]["stay_months"], rates["028"]["stay_end_date"]) == (12, "2028-01-01")
    assert rates["015"]["stay_end_date"] is None


def test_leaving_a_closed_rate_is_for_good(api, owner):
    account = make.account(owner, move_in="2005-01-01")
    set_opening_rate(account, "020", None, "Test", make.TODAY)
    assert read(api, account, "rates/")["leaving_is_for_good"]


@pytest.mark.parametrize(("first_day", "periods", "best"), [("2025-12-01", 12, "028"), ("2026-06-01", 6, None)])
def test_a_rate_is_suggested_only_on_a_whole_year(api, owner, first_day, periods, best):
    account = make.account(owner, move_in=first_day)
    make.use(account, first_day, "2026-12-01", wh=lambda at: 0 if 12 <= at.hour < 21 else 2000)
    choices = read(api, account, "rates/")
    assert (choices["periods_compared"], choices["best"]) == (periods, best)


def test_the_heat_map_goes_by_the_clock(api, account):
    make.use(account, "2026-11-01", "2026-11-03")
    heat = read(api, account, "usage/heat-map/")
    assert (heat["first_day"], heat["last_day"], len(heat["days"])) == ("2026-11-01", "2026-11-30", 30)
    # The clocks went back on November 1, so its 1 am came twice.
    assert [Decimal(kwh) for kwh in heat["days"][0]["hours"]] == [1, 2, *[1] * 22]
    assert heat["days"][2]["hours"] == [None] * 24


def test_there_is_no_heat_map_without_hourly_readings(api, account):
    assert read(api, account, "usage/heat-map/")["days"] == []
    make.use(account, "2026-07-01", "2026-08-01", wh=24_000, seconds=86_400)
    assert read(api, account, "usage/heat-map/")["days"] == []


def test_a_periods_usage_gives_its_totals_and_its_bill(api, billed):
    usage = read(api, billed, "usage/", zoom="period", day="2026-07-15")
    assert (usage["first_day"], usage["last_day"]) == ("2026-07-01", "2026-07-31")
    assert (Decimal(usage["delivered_kwh"]), usage["cost"], usage["bill"]) == (744, "132.90", billed.bills.get().pk)


def test_usage_with_no_readings_is_empty(api, account):
    usage = read(api, account, "usage/")
    assert (usage["earlier"], usage["later"], usage["cost"], usage["bars"]) == (None, None, None, [])


def test_the_day_of_a_peak_comes_by_the_half_hour(api, account):
    assert api.get(f"/api/v1/accounts/{account}/demand/peak-day/").json()["error"]["code"] == "no_demand"
    make.use(
        account, "2026-07-01", "2026-08-01", wh=lambda at: 5000 if (at.day, at.hour) == (9, 15) else 250, seconds=900
    )
    half_hours = read(api, account, "demand/peak-day/")["half_hours"]
    assert [Decimal(each["kw"]) for each in half_hours] == [*[1] * 30, 20, 20, *[1] * 16]
    assert half_hours[30]["start_at"] == "2026-07-09T15:00:00-05:00"


def test_the_public_rates_have_taxes_and_each_riders_history(client, db):
    tariff = client.get("/api/v1/rates/").json()
    assert "TULSA" in [tax["jurisdiction"] for tax in tariff["taxes"]]
    fuel = next(rider for rider in tariff["riders"] if rider["schedule"] == "FCA")
    assert [version["first_month"] for version in fuel["versions"]] == ["2025-05", "2025-11"]
    home = next(rate for rate in tariff["rates"] if rate["code"] == "015")
    assert home["rider_class"] in [price["rider_class"] for price in fuel["prices"]]


def test_the_calculator_says_which_rates_are_closed(client, db):
    readings = write_csv(Readings(make.series(make.days("2026-07-01", "2026-08-01"))))
    file = SimpleUploadedFile("use.csv", readings.encode() if isinstance(readings, str) else readings)
    quotes = client.post("/api/v1/calculator/", {"file": file}).json()["quotes"]
    assert [quote["code"] for quote in quotes if quote["rate"]["closed_since"]] == ["020"]


@pytest.mark.parametrize("prefix", ["", "/api/v1"])
@pytest.mark.parametrize("is_shared", [False, True])
def test_a_bills_pdf_has_the_mailing_address_only_if_that_is_shared(page, owner, stranger, prefix, is_shared):
    account = make.account(stranger, mailing_address="9 Hidden Lane, Enid, OK 73701")
    share(account, owner, "manage", sees_mailing_address=is_shared)
    make.use(account, "2026-07-01", "2026-08-01")
    (bill,) = make.bill(account, "2026-08-01")
    printed = make.text_of(page.get(f"{prefix}/accounts/{account}/bills/{bill.pk}/pdf/"))
    assert ("Hidden Lane" in printed, "$132.90" in printed) == (is_shared, True)


@pytest.mark.parametrize(("access", "is_offered"), [("view", False), ("manage", True)])
def test_more_time_is_offered_only_to_those_who_may_take_it(client, billed, stranger, access, is_offered):
    share(billed, stranger, access)
    client.force_login(stranger)
    assert read(client, billed, "home/")["may_extend"] == is_offered
    assert ("Choose a day" in make.text_of(client.get(billed.url("payments")))) == is_offered


def test_a_stored_agreement_gives_the_figures_of_its_terms(api, world):
    account = world.skip_to("2026-08-01").skip_to("2026-08-23").account
    send(api, account, "agreements/", instalments=2, amount="134.89", accept_terms=True)
    (agreement,) = read(api, account, "agreements/")["results"]
    stated = figures(agreement)
    assert (stated["down_payment"], stated["rest"], stated["installment"]) == ("33.72", "101.17", "50.59")
    assert all(f"${stated[name]}" in agreement["terms"] for name in ("down_payment", "rest", "installment"))


def test_the_ledger_names_a_saved_method_only_to_its_saver(api, client, account, owner, stranger, staff):
    label = "Visa ending in 4242"
    account.saved_methods.create(method="card", label=label, status="ready", processor="sandbox", saved_by=owner)
    adjust(account, Decimal(-10), f"Payment by {label}", staff, "As an earlier release wrote it", make.TODAY)
    share(account, stranger, "manage")
    client.force_login(stranger)
    assert "4242" in read(api, account, "ledger/")["results"][0]["description"]
    assert "4242" not in read(client, account, "ledger/")["results"][0]["description"]
