from decimal import Decimal

import pytest

from accounts.periods import DAY
from billing.daily.tasks import run_daily
from billing.ledger.balances import balance_of
from billing.rating.facts import Facts
from programs.contracts.models import Contract
from programs.contracts.terms import credit_on
from programs.curtailment.credits import with_event_from_text
from programs.curtailment.models import CurtailmentEvent
from programs.lighting.models import Light
from tests import make
from tests.make import amounts, bill, business, day, operate, text_of, use
from tests.prices.steps import NEXT_BILL, decide, supersede
from tests.rating.test_business import lines


def test_an_area_light_is_billed_only_while_it_is_up(programs, account, admin, clock):
    use(account, "2026-07-01", "2026-11-01")
    clock(day("2026-07-10"))
    assert programs.do("lighting", fixture="097-A", count=1, location="yard") == "invalid"
    assert programs.do("lighting", fixture="180", count=2, location="yard") is None
    clock(day("2026-08-10"))
    operate(admin, account.lights.get(), "record-the-installation")
    clock(day("2026-09-10"))
    operate(admin, account.lights.get(), "record-a-removal", count=1)
    assert programs.do("lighting", "leave", light=account.lights.last().pk) is None
    clock(day("2026-10-10"))
    operate(admin, account.lights.get(is_removal_wanted=True), "record-a-removal", count=1)
    assert [amounts(each).get("lighting") for each in bill(account, "2026-11-01")] == [None, "42.24", "21.12", None]


@pytest.mark.parametrize(
    ("fixture", "installed", "naming"),
    [
        ("531-E", "2019-01-01", "Added 3"),
        ("531-E", "2026-07-01", "no longer installed"),
        ("536-A", "2026-07-01", "has no fixture"),
    ],
)
def test_closed_fixtures_come_only_with_an_old_inventory(admin, fixture, installed, naming):
    town = business(None, "535", use="city_lights")
    assert naming in text_of(
        operate(
            admin,
            Light,
            "add-lights",
            account=town.number,
            fixture=fixture,
            count=3,
            location="Main",
            installed_date=installed,
        )
    )


def test_rentals_by_the_month_and_the_year(account):
    account.rentals.create(
        description="Transformer", price=30, start_date=day("2026-08-15"), end_date=day("2026-10-01")
    )
    account.rentals.create(description="Second feed", price=600, per="year", start_date=day("2025-09-09"))
    use(account, "2026-07-01", "2026-11-01")
    assert [amounts(each).get("facilities") for each in bill(account, "2026-11-01")] == [None, "30.00", "630.00", None]


TERMS = {
    "EDR": {"end_date": "2033-07-01", "load_kw": 1000, "jobs": 15},
    "WSM": {"end_date": "2031-07-01", "load_kw": 101},
    "CCR": {"end_date": "2036-07-01", "load_kw": 250, "per_kwh": "0.03", "marginal_cost": "0.03"},
    "CCRP": {"end_date": "2029-07-01", "load_kw": 249, "per_kwh": "0.03", "marginal_cost": "0.02"},
}


@pytest.fixture
def plant(owner, programs):
    account = business(owner, level=3)
    programs.base = f"/api/v1/accounts/{account}/programs/"
    return account


def enter(admin, account, schedule, **changes):
    given = {"account": account.pk, "schedule": schedule, "start_date": "2026-07-01", "is_vetted": True}
    return text_of(admin.post("/admin/programs/contract/add/", given | TERMS[schedule] | changes, follow=True))


@pytest.mark.parametrize(
    ("schedule", "change", "naming"),
    [
        ("EDR", {"jobs": 14}, "15 jobs"),
        ("EDR", {"end_date": "2033-06-30"}, "at least 7 years"),
        ("EDR", {"credit_start_date": "2027-07-02"}, "within twelve months"),
        ("WSM", {"load_kw": 100}, "over 100 kW"),
        ("WSM", {"is_vetted": ""}, "proof"),
        ("CCR", {"per_kwh": "0.029"}, "marginal cost"),
        ("CCRP", {"load_kw": 250}, "pilot"),
        ("CCRP", {"end_date": "2029-07-02"}, "at most 3 years"),
    ],
)
def test_a_contract_outside_its_sheet_is_refused(admin, plant, schedule, change, naming):
    assert naming in enter(admin, plant, schedule, **change)
    assert not plant.contracts.exists()


@pytest.mark.parametrize(
    ("schedule", "code", "expected"),
    [
        ("EDR", "edr_credit", "14570 * -0.30"),
        ("WSM", "wsm_credit", "14570 * -0.30"),
        ("CCR", "energy", "744000 * 0.03"),
        ("CCRP", "energy", "744000 * 0.03"),
    ],
)
def test_a_contract_changes_the_bill(admin, plant, programs, schedule, code, expected):
    enter(admin, plant, schedule)
    assert "another contract" in enter(admin, plant, schedule)
    use(plant, "2026-07-01", "2026-08-01", 1_000_000)
    assert amounts(bill(plant, "2026-08-01")[0])[code] == lines(expected)
    assert programs["contracts"]["status"] == "On"


def test_the_credit_steps_down_each_year():
    contract = Contract(schedule="EDR", jobs=100, start_date=day("2026-07-01"), credit_start_date=day("2026-09-01"))
    starts = ("2026-08-01", "2026-09-01", "2027-08-01", "2027-09-01", "2029-08-01", "2029-09-01")
    assert [(credit_on(contract, day(each)) or "-")[-1] for each in starts] == ["-", "1", "1", "2", "3", "-"]


def test_a_manufacturer_that_leaves_early_repays(admin, plant):
    enter(admin, plant, "WSM")
    use(plant, "2026-07-01", "2026-09-01", 1_000_000)
    bill(plant, "2026-08-01")
    assert "$4,371.00 to repay" in text_of(operate(admin, plant.contracts.get(), "end-it-early", reason="Asked"))
    [august] = bill(plant, "2026-09-01")
    assert ("wsm_credit" in amounts(august), [amount for _, amount in august.extras]) == (False, [4371])
    use(plant, "2026-07-01", "2026-08-01", 500_000)
    assert sum(entry.amount for entry in plant.ledger.filter(kind="adjustment")) == Decimal("2185.50")


def test_a_manufacturer_repays_its_credits_as_they_were_put_right(admin, staff, plant):
    enter(admin, plant, "WSM")
    use(plant, "2026-07-01", "2026-08-01", 1_000_000)
    bill(plant, "2026-08-01")
    decide(supersede(staff, "WSM", {"items-reduction-price": "20"}), NEXT_BILL, staff)
    # A fifth of $14,570.
    assert "$2,914.00 to repay" in text_of(operate(admin, plant.contracts.get(), "end-it-early", reason="Asked"))


@pytest.fixture
def call(admin, plant, clock):
    """It uses 3,000 kW, and in events 1,200 and then 1,500."""
    use(plant, "2026-07-01", "2026-11-01", lambda at: {15: 1_200_000, 16: 1_500_000}.get(at.hour, 3_000_000))
    make.market("2026-07-01", "2026-10-01", lambda at: {15: 400, 16: 600}.get(at.hour, 50))
    plant.curtailment_contracts.create(curtailable_kw=1500, average_on_peak_kw=2800, requested_date=day("2026-07-01"))

    def call(on, first_hour=15, hours=2, at=15):
        clock(day(on) - DAY, at)
        return text_of(operate(admin, CurtailmentEvent, "call-an-event", date=on, first_hour=first_hour, hours=hours))

    return call


def test_the_rules_of_calling_an_event(call, plant):
    assert "4 pm" in call("2026-08-05", at=17)
    assert "Import SPP" in call("2026-10-05")
    call("2026-07-30")
    assert not plant.curtailments.exists()
    call("2026-08-05")
    assert "an hour between" in call("2026-08-05", first_hour=17)
    call("2026-08-05", first_hour=18)
    assert "2 events in a day" in call("2026-08-05", first_hour=22)
    assert [each.event.price for each in plant.curtailments.all()] == [100, 250]
    assert plant.notices.filter(kind="curtailment").count() == 2


def test_the_credit_is_a_line_on_the_months_bill_until_staff_exclude_it(call, plant, admin):
    call("2026-08-05")
    assert [amounts(each).get("vcs_credit") for each in bill(plant, "2026-10-01")] == [None, lines("2.6 * -250"), None]
    operate(admin, plant.curtailments.get(), "give-no-credit", reason="Shut for repairs")
    assert not any("vcs_credit" in amounts(each) for each in plant.bills.standing())


def test_a_third_party_participant_attests_or_loses_the_month_and_then_the_contract(call, plant, programs, clock):
    plant.curtailment_contracts.update(other_program="Another")
    for on in ("2026-07-31", "2026-08-05", "2026-09-09"):
        call(on)
    clock(day("2026-09-15"))
    event = CurtailmentEvent.objects.get(date="2026-08-05")
    assert programs.do("curtailment", "attest", event=event.pk, obligated_hours="0.5") is None
    bills = bill(plant, "2026-11-01")
    assert [amounts(each).get("vcs_credit") for each in bills] == [None, None, lines("1.95 * -250"), None]
    assert Decimal(amounts(bills[2])["vcs_administration"]) == 54
    for on, is_on in (("2026-10-15", True), ("2026-10-16", False)):
        clock(day(on))
        run_daily()
        assert programs["curtailment"]["is_on"] == is_on


def test_a_mistyped_administration_charge_is_put_right(call, plant, programs, clock, staff):
    plant.curtailment_contracts.update(other_program="Another")
    call("2026-08-05")
    clock(day("2026-09-15"))
    programs.do("curtailment", "attest", event=CurtailmentEvent.objects.get().pk, obligated_hours="0.5")
    bill(plant, "2026-10-01")
    balance = balance_of(plant)
    for price in (45, 50):
        decide(supersede(staff, "VCS", {"items-administration-price": price}), NEXT_BILL, staff)
        assert balance_of(plant) == balance - 54 + price


def test_a_curtailment_can_be_quoted():
    assert str(with_event_from_text(Facts(), "1300:2:250").after_tax[0].amount) == lines("2.6 * -250")
    with make.refused("bad_fact", "kW:hours"):
        with_event_from_text(Facts(), "lots")
