from decimal import Decimal

import pytest

from accounts.customers.models import Meter
from accounts.usage.formats import write_csv
from accounts.usage.readings import Readings
from billing.ledger.balances import balance_of
from billing.service.moving_out import move_out
from programs.generation.credit import credit_of, is_payable
from tests import make
from tests.make import amounts, bill, day, days, operate, series, text_of
from tests.prices.steps import NEXT_BILL, decide, supersede
from tests.rating.test_business import lines


def flows(account, start, end, taken, sent):
    make.store(account, Readings(series(days(start, end), taken), series(days(start, end), sent)))


@pytest.fixture
def connect(programs, account, admin, clock):
    """Applies on 20 July with a 4 kW peak, so that the generator counts from 1 August."""

    def connect(**given):
        make.use(account, "2026-07-01", "2026-08-01", 4000)
        clock(day("2026-07-20"))
        assert (
            programs.do("generation", **{"source": "solar", "capacity_kw": "5", "option": "net_billing"} | given)
            is None
        )
        agreement = account.purchase_agreements.get()
        assert programs.do("generation", "sign", signed_by="Too Soon") == "not_offered"
        operate(admin, agreement, "approve", peak_kw=agreement.peak_kw)
        assert programs.do("generation", "sign", signed_by="Test Customer") is None
        assert "production meter" in text_of(operate(admin, agreement, "permit-it-to-operate"))
        Meter.objects.create(premises=account.premises, number="P1", is_production=True)
        operate(admin, agreement, "permit-it-to-operate")
        bill(account, "2026-08-01")
        clock(make.TODAY)

    return connect


@pytest.fixture
def in_credit(connect, account):
    """August 2026 has 21 weekdays, so 105 on-peak hours and 639 others, each with 4 kWh to spare."""
    connect()
    make.market("2026-08-01", "2026-12-18", lambda at: 90 if at.weekday() < 5 and 14 <= at.hour < 19 else 30)
    flows(account, "2026-08-01", "2026-09-01", 1000, 5000)
    bill(account, "2026-09-01")
    assert str(credit_of(account)) == lines("420 * 0.09", "2556 * 0.03") == "114.48"


def test_the_size_limits(programs, account, api, owner):
    make.use(account, "2026-07-01", "2026-08-01", 4000)
    assert programs.do("generation", source="solar", capacity_kw="5.01", option="net_billing") == "over_peak"
    assert programs.do("generation", source="wind", capacity_kw="300.01", option="firm") == "too_large"
    programs.base = f"/api/v1/accounts/{make.business(owner, level=3)}/programs/"
    assert programs.do("generation", source="solar", capacity_kw="5", option="net_billing") == "no_net_billing"
    assert programs.do("generation", source="wind", capacity_kw="300", option="non_firm") is None


def test_a_surplus_waits_for_market_prices(connect, account):
    connect()
    flows(account, "2026-08-01", "2026-09-01", 1000, 5000)
    make.market("2026-08-01", "2026-08-31", 30)
    assert bill(account, "2026-09-01") == []
    assert "avoided cost is not known" in account.billing_exceptions.get().problem


def test_credit_is_spent_from_the_next_bill_on_energy_alone(in_credit, account, programs):
    august = account.bills.first()
    assert (august.rate_code, amounts(august)["energy"], "nebo_credit" in amounts(august)) == ("067", "0.00", False)
    assert programs.do("powerpay") == "conflicts_with_postpaid_rate"
    flows(account, "2026-09-01", "2026-10-01", 1000, 0)
    energy = lines("105 * 0.248475", "615 * 0.051016")
    assert amounts(bill(account, "2026-10-01")[0])["nebo_credit"] == f"-{energy}"
    assert programs["generation"]["facts"]["credit"] == str(Decimal("114.48") - Decimal(energy))
    assert programs.do("generation", "pay-out") == "not_offered"


def test_changed_readings_or_prices_correct_the_credit(in_credit, account):
    flows(account, "2026-08-01", "2026-09-01", 1000, 3000)
    assert str(credit_of(account)) == lines("210 * 0.09", "1278 * 0.03")
    make.market("2026-08-01", "2026-09-01", 10)
    assert str(credit_of(account)) == lines("210 * 0.01", "1278 * 0.01")


def test_over_100_dollars_can_be_paid_out_once(in_credit, account, programs):
    before = balance_of(account)
    assert [programs.do("generation", "pay-out") for _ in range(2)] == [None, "not_offered"]
    assert (credit_of(account), before - balance_of(account)) == (0, Decimal("114.48"))


def test_a_small_credit_can_be_paid_out_after_24_months(in_credit, account):
    make.market("2026-08-01", "2026-09-01", 10)
    assert [is_payable(account, day(on)) for on in ("2028-09-01", "2028-09-02")] == [False, True]


@pytest.mark.parametrize("is_moving", [True, False])
def test_credit_follows_a_move_or_is_paid_on_closing(in_credit, account, owner, is_moving):
    new = make.account(owner, move_in="2026-09-01")
    if is_moving:
        new.customer = account.customer
        new.save()
    move_out(account, day("2026-09-01"), owner, day("2026-09-02"))
    paid_to = new if is_moving else account
    assert (credit_of(account), str(paid_to.ledger.get(source__startswith="nebo:").amount)) == (0, "-114.48")


def test_leaving_takes_30_days_and_pays_the_credit(in_credit, account, programs, clock):
    clock(day("2026-09-02"))
    assert programs.do("generation", "leave") is None
    clock(make.TODAY)
    flows(account, "2026-09-01", "2026-12-01", 0, 0)
    assert [each.rate_code for each in bill(account, "2026-12-01")] == ["067", "067", "028"]
    assert account.ledger.get(source__startswith="nebo:").amount == Decimal("-114.48")
    assert programs.do("generation", source="solar", capacity_kw="5", option="firm") == "same_year"


def test_the_option_changes_at_the_renewal(in_credit, account, programs):
    assert programs.do("generation", "change", option="non_firm") is None
    assert (str(account.enrollments.first()), str(account.purchase_agreements.first().start_date)) == (
        "028 from 2027-08-01",
        "2027-08-01",
    )


@pytest.mark.parametrize(("sent", "repaid"), [(3250, False), (3249, True)])
def test_firm_energy_must_reach_65_percent_of_5_kw(connect, account, sent, repaid):
    connect(option="firm")
    flows(account, "2026-08-01", "2026-11-01", 0, sent)
    august, september, october = bill(account, "2026-11-01")
    kwh = [Decimal(sent * hours) / 1000 for hours in (744, 720)]
    assert amounts(august)["qf_purchase"] == lines(f"{kwh[0]} * -0.04578")
    premium = Decimal(lines(*(f"{each} * {price}" for each in kwh for price in ("0.04578", "-0.02695"))))
    assert ([amount for _, amount in september.extras], october.extras) == ([premium] * repaid, [])
    flows(account, "2026-08-01", "2026-09-01", 0, 4000)
    assert sum(entry.amount for entry in account.ledger.filter(kind="adjustment")) == 0


def test_a_firm_price_that_was_put_right_is_not_repaid_as_it_was_mistyped(connect, account, staff):
    connect(option="firm")
    flows(account, "2026-08-01", "2026-10-01", 0, 1000)
    bill(account, "2026-09-01")
    decide(supersede(staff, "QF", {"items-firm-price": "0.03695"}), NEXT_BILL, staff)
    [september] = bill(account, "2026-10-01")
    # 744 and 720 kWh, at a cent over the non-firm price.
    assert [amount for _, amount in september.extras] == [Decimal("14.64")]


def test_a_gross_sale_buys_the_whole_load_and_sells_the_whole_output(connect, account):
    connect(option="non_firm", sells_gross=True)
    flows(account, "2026-08-01", "2026-09-01", 0, 2000)
    assert bill(account, "2026-09-01") == []
    make.import_file(
        write_csv(Readings(series(days("2026-08-01", "2026-09-01"), 3000))), Meter.objects.get(number="P1")
    )
    found = amounts(bill(account, "2026-09-01")[0])
    assert (found["energy"], found["qf_purchase"]) == (lines("744 * 0.088792"), lines("2232 * -0.02695"))
