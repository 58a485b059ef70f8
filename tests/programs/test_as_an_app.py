"""Each program is walked as an app would: from what its GET lists, with every answer checked for its figures."""

from decimal import Decimal

import pytest
from drf_spectacular.generators import SchemaGenerator

from accounts.customers.models import Meter
from accounts.usage.readings import Readings
from billing import hooks
from programs.curtailment.models import CurtailmentEvent
from programs.gect.models import GreenPlusPrice, GreenPool, GreenYear
from tests import make
from tests.make import day, days, operate, series
from tests.programs.conftest import Programs
from tests.programs.stated import figures_left_out
from tests.world import World


class App(Programs):
    """Any answer that states a figure without giving it fails the test."""

    def __getitem__(self, slug):
        answer = super().__getitem__(slug)
        assert figures_left_out(answer) == []
        return answer

    def do(self, slug, action="join", **given):
        self[slug]
        refusal = super().do(slug, action, **given)
        assert figures_left_out(self.answer) == []
        self[slug]
        return refusal

    def action(self, slug, action="join"):
        [found] = [each for each in self[slug]["actions"] if each["action"] == action]
        return found

    def input(self, slug, action, name):
        [found] = [each for each in self.action(slug, action)["inputs"] if each["name"] == name]
        return found

    def choices(self, slug, action, name):
        return {each["value"]: each for each in self.input(slug, action, name)["choices"]}

    def details(self, slug):
        return self[slug]["details"][slug.replace("-", "_")]


def figures(answer):
    return {each["name"]: each["amount"] or each["date"] for each in answer["figures"]}


@pytest.fixture
def app(api, account):
    return App(api, account)


@pytest.fixture
def pools(db):
    GreenPool.objects.create(portfolio="additional", size_kwh=10**7, plus_start_date=day("2026-06-01"))
    return GreenPool.objects.create(portfolio="all", size_kwh=10**7)


def test_a_figure_that_is_only_in_a_sentence_is_found():
    fee = {"name": "fee", "unit": "dollars", "amount": "5.00", "date": None}
    answer = {"actions": [{"terms": ["Pay $5.00 and $1,200.50 by Aug 1, 2026, for 5 kWh or 20%."], "figures": [fee]}]}
    assert [stated for stated, _sentence in figures_left_out(answer)] == ["1,200.50", "5", "20", "Aug 1, 2026"]


def test_the_schema_has_each_fixed_choice_and_limit():
    schema = SchemaGenerator().get_schema(public=True)

    def field(component, name):
        return schema["components"]["schemas"][component]["properties"][name]

    assert field("GenerationJoinRequest", "option")["enum"] == ["net_billing", "non_firm", "firm"]
    assert field("GenerationJoinRequest", "source")["enum"] == ["solar", "wind", "other"]
    assert {"term", "now"} <= set(field("GectLeaveRequest", "when")["enum"])
    assert (field("GectJoinRequest", "percent")["minimum"], field("GectJoinRequest", "percent")["maximum"]) == (1, 100)
    assert field("PowerpayJoinRequest", "threshold")["x-minimum"] == "25"
    assert field("LightingJoinRequest", "location")["maxLength"] == 200
    assert "non-standard-meter" in field("Program", "program")["enum"]
    assert "pay-out" in field("Action", "action")["enum"]


def test_what_released_clients_sent_is_still_accepted(app, pools):
    assert app.do("amp", arrears_bills=0, preview=True) is None
    assert app.do("gect", option="", percent="50", preview=True) is None
    assert app.do("generation", source=" solar ", option="non_firm", capacity_kw=5, preview=True) is None


@pytest.mark.parametrize("kind", ["residential", "business"])
def test_every_effect_and_barrier_gives_its_figures(api, owner, pools, kind):
    app = App(api, make.business(owner, level=3) if kind == "business" else make.account(owner))
    offers = [each for each in api.get(app.base).json()["results"] if not each["is_protection"]]
    assert figures_left_out(offers) == []
    assert {app[each["program"]]["state"] for each in offers} == {"off"}


def test_an_action_says_how_it_must_be_sent(app):
    def manner(slug):
        action = app.action(slug)
        return action["needs_consent"], action["is_previewed"], action["takes_idempotency_key"]

    assert manner("powerpay") == (True, False, True)
    assert manner("lighting") == (True, True, False)
    assert manner("non-standard-meter") == (False, False, False)


def test_a_light_is_chosen_put_up_and_taken_down(app, account, admin):
    assert figures(app.choices("lighting", "join", "fixture")["180"]) == {"monthly_price": "21.12"}
    assert "097-A" not in app.choices("lighting", "join", "fixture")
    assert app.do("lighting", fixture="180", count=2, location="yard") is None
    assert app["lighting"]["state"] == "waiting_for_visit"
    operate(admin, account.lights.get(), "record-the-installation")
    [light] = app.details("lighting")["lights"]
    assert (light["state"], light["count"], light["monthly_price"]) == ("up", 2, "42.24")
    [value] = app.choices("lighting", "leave", "light")
    assert app.do("lighting", "leave", light=value) is None
    assert app["lighting"]["state"] == "ending"


def test_a_generator_from_application_to_payout_and_leaving(app, account, admin, clock):
    make.use(account, "2026-07-01", "2026-08-01", 4000)
    clock(day("2026-07-20"))
    # Net billing allows 125% of the 4 kW peak, and no generator may be over 300 kW.
    [limit] = app.choices("generation", "join", "option")["net_billing"]["limits"]
    assert (limit["input"], Decimal(limit["maximum"])) == ("capacity_kw", 5)
    assert Decimal(app.input("generation", "join", "capacity_kw")["maximum"]) == 300
    assert app.do("generation", source="solar", capacity_kw="5.001", option="net_billing") == "over_peak"
    assert app.do("generation", source="solar", capacity_kw="301", option="firm") == "too_large"
    assert app.do("generation", source="solar", capacity_kw="4.875", option="net_billing") is None
    assert app["generation"]["state"] == "waiting_for_approval"
    assert app.details("generation")["agreement"]["capacity_kw"] == "4.875"

    agreement = account.purchase_agreements.get()
    operate(admin, agreement, "approve", peak_kw=agreement.peak_kw)
    assert app["generation"]["state"] == "waiting_for_signature"
    assert app.do("generation", "sign", signed_by="Test Customer") is None
    Meter.objects.create(premises=account.premises, number="P1", is_production=True)
    operate(admin, agreement, "permit-it-to-operate")
    assert app["generation"]["state"] == "starting"

    make.bill(account, "2026-08-01")
    clock(day("2026-09-02"))
    make.market("2026-08-01", "2026-09-01", 50)
    august = days("2026-08-01", "2026-09-01")
    make.store(account, Readings(series(august, 1000), series(august, 5000)))
    make.bill(account, "2026-09-01")
    # 744 hours with 4 kWh to spare, at $50 a MWh.
    [bill] = app.details("generation")["bills"]
    assert (Decimal(bill["sent_kwh"]), bill["credit_earned"]) == (3720, "148.80")
    assert [alert.kind for alert in hooks.alerts(account, day("2026-09-02"))] == ["generation_credit"]
    assert app.do("generation", "pay-out") is None
    assert figures(app.answer) == {"payout": "148.80"}

    assert list(app.choices("generation", "change", "option")) == ["non_firm", "firm"]
    assert app.do("generation", "change", option="firm") is None
    assert app.details("generation")["next_agreement"]["start_date"] == "2027-08-01"
    assert app.do("generation", "leave") is None
    assert (figures(app.answer), app["generation"]["state"]) == ({"end_date": "2026-11-01"}, "ending")


def test_net_billing_is_not_listed_where_the_rate_has_none(api, owner):
    app = App(api, make.business(owner, level=3))
    assert list(app.choices("generation", "join", "option")) == ["non_firm", "firm"]


def test_leaving_amp_gives_the_settlement(app, world):
    assert app.do("amp") is None
    world.skip_to("2026-08-01")
    [july] = app.details("amp")["bills"]
    # The estimate is above July's charges, so leaving gives a credit.
    settlement = Decimal("132.90") - Decimal(july["asked"])
    assert (july["actual"], app.details("amp")["settlement"]) == ("132.90", str(settlement))
    assert app.do("amp", "leave") is None
    assert figures(app.answer) == {"settlement_credit": str(-settlement)}


def test_powerpay_gives_its_card_and_its_settlement(app, account, staff, clock):
    world = World(account, staff, clock, start="2026-07-01")
    assert app.do("powerpay") is None
    assert (app["powerpay"]["state"], app["powerpay"]["pay_amount"]) == ("waiting_for_payment", "40.00")
    assert app.details("powerpay")["pay_by_date"] == "2026-07-08"
    world.pay("40")
    world.to("2026-07-03")
    details = app.details("powerpay")
    assert [each["date"] for each in details["days"]] == ["2026-07-01", "2026-07-02"]
    balance = 40 - sum(Decimal(each["cost"]) for each in details["days"])
    # A day costs about $4.31, so the $31 that is left lasts a week.
    assert (details["balance"], details["days_left"], details["top_up"]) == (str(balance), 7, "40.00")
    assert app.do("powerpay", "change", threshold="30") is None
    assert app.do("powerpay", "leave") is None
    assert figures(app.answer) == {"settlement_credit": str(balance)}


def test_debt_that_comes_along_is_a_figure(app, world):
    world.skip_to("2026-08-01").skip_to("2026-08-23")
    owed = str(world.balance)
    assert figures(app.action("powerpay"))["arrears"] == owed
    assert "arrears" in figures(app.action("amp"))
    assert app.input("amp", "join", "arrears_bills")["initial_value"] == "6"


def test_a_non_standard_meter_gives_its_fees(app, world):
    assert app.do("non-standard-meter") is None
    assert figures(app.answer)["sign_by_date"] == "2026-09-29"
    assert app.do("non-standard-meter", "acknowledge") is None
    fee = figures(app.answer)["one_time_fee"]
    assert (fee, app["non-standard-meter"]["pay_amount"]) == (str(world.balance), fee)
    assert app["non-standard-meter"]["state"] == "waiting_for_payment"
    world.pay()
    assert app["non-standard-meter"]["state"] == "waiting_for_visit"
    assert app.do("non-standard-meter", "leave") is None


def test_a_home_joins_changes_moves_and_leaves_green_energy(app, api, account, owner, pools, clock):
    clock(day("2026-07-10"))
    assert list(app.choices("gect", "join", "option")) == ["A"]
    assert app.do("gect", option="C1", percent=50) == "business_only"
    assert app.do("gect", percent=50) is None
    assert (figures(app.answer)["start_date"], app["gect"]["state"]) == ("2026-08-01", "starting")
    clock(day("2026-08-10"))
    assert app.do("gect", "change", percent=80) is None
    assert (figures(app.answer)["old_percent"], figures(app.answer)["percent"]) == ("50", "80")
    assert app.do("gect", "change", percent=90) == "changed_this_year"

    other = make.account(owner)
    other.customer = account.customer
    other.save()
    [number] = app.choices("gect", "move", "to_account")
    assert app.do("gect", "move", to_account=number, preview=True) is None
    assert app.do("gect", "leave", when="now") is None
    [subscription] = app.details("gect")["subscriptions"]
    assert (subscription["ending"], subscription["rejoin_date"]) == ("cancelled", "2027-09-01")
    clock(day("2026-09-02"))
    assert figures(app["gect"]["barrier"]) == {"rejoin_date": "2027-09-01"}


def test_a_business_is_offered_only_what_is_open_to_it(api, owner, pools, clock):
    app = App(api, make.business(owner, level=4))
    GreenPlusPrice.objects.create(service_level=4, first_month="2026-06", price="0.03", fuel_credit="0.025")
    clock(day("2026-07-10"))
    # With no bills it cannot show the use that option D needs.
    assert list(app.choices("gect", "join", "option")) == ["A", "C1", "C2"]
    assert app.do("gect", option="D", percent=10) == "too_little_use"
    assert app.do("gect", option="C1", percent=60) is None
    assert list(app.choices("gect", "join", "option")) == ["A", "C2"]
    assert app.input("gect", "join", "percent")["maximum"] == "40"
    assert app.do("gect", option="A", percent=41) == "over_100_percent"
    clock(day("2026-08-10"))
    assert app.input("gect", "change", "percent")["minimum"] == "60"
    assert list(app.choices("gect", "leave", "when")) == ["term"]
    assert app.do("gect", "leave", when="now") == "in_term"
    assert app.do("gect", option="A", percent=40) is None
    assert app.do("gect", "add-blocks", blocks=3) is None
    assert app.do("gect", "leave", option="C1") is None


def test_a_link_says_what_it_is_and_opens(app, api, account, pools):
    year = GreenYear.objects.create(pool=pools, year=2025, output_wh=1, sold_wh=1, entered_date=make.TODAY)
    account.green_shares.create(true_up=year, bought_wh=1000, retired_wh=1000, refund=0)
    [link] = app["gect"]["links"]
    assert (app["gect"]["state"], link["kind"], link["year"]) == ("ended", "gect_attestation", 2025)
    assert api.get(link["url"])["Content-Type"] == "application/pdf"


def test_a_curtailment_event_is_listed_attested_and_credited(api, owner, admin, clock):
    plant = make.business(owner, level=3)
    app = App(api, plant)
    make.use(plant, "2026-08-01", "2026-08-10", 1_500_000)
    make.market("2026-08-01", "2026-08-10", 500)
    plant.curtailment_contracts.create(
        curtailable_kw=1500, average_on_peak_kw=2800, requested_date=day("2026-07-01"), other_program="Another"
    )
    clock(day("2026-08-04"))
    operate(admin, CurtailmentEvent, "call-an-event", date="2026-08-05", first_hour=15, hours=2)
    assert app.details("curtailment")["events"][0]["outcome"] == "coming"
    clock(day("2026-08-12"))
    [event] = app.choices("curtailment", "attest", "event").values()
    assert (figures(event)["attest_by_date"], event["limits"][0]["maximum"]) == ("2026-09-15", "2")
    assert app.do("curtailment", "attest", event=event["value"], obligated_hours="0.5") is None
    # 1,300 kW for an hour and a half, at half of $500 a MWh.
    assert app.details("curtailment")["events"][0]["credit"] == "487.50"
    assert app.do("curtailment", "leave") is None
    assert app["curtailment"]["state"] == "ending"


@pytest.mark.parametrize(
    ("terms", "name", "expected"),
    [
        ({"schedule": "WSM", "load_kw": 101}, "credit_percent", "30"),
        ({"schedule": "CCR", "monthly": 100, "per_kw": "1.2345", "per_kwh": "0.031"}, "price_per_kwh", "0.031"),
    ],
)
def test_a_contract_gives_its_prices(api, owner, terms, name, expected):
    plant = make.business(owner, level=3)
    plant.contracts.create(start_date=day("2026-07-01"), end_date=day("2031-07-01"), **terms)
    assert Decimal(App(api, plant).details("contracts")[name]) == Decimal(expected)


def test_a_third_party_is_removed_by_a_listed_choice(app):
    assert app.do("third-party", name="Aunt May", email="may@example.com") is None
    [choice] = app.choices("third-party", "leave", "email").values()
    assert (choice["value"], choice["label"]) == ("may@example.com", "Aunt May")
    assert app.do("third-party", "leave", email=choice["value"]) is None
