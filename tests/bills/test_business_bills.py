import io
from decimal import Decimal

import pytest

from accounts.periods import Month
from billing.demand.models import ReactiveRead
from billing.enrollment.eligibility import Choices
from billing.enrollment.switching import switch_rate
from billing.market.files import read_price_file
from billing.tariffs.library import add_version, current_book
from billing.tariffs.models import TariffVersion
from billing.tariffs.shipped import shipped_book
from billing.tariffs.toml import to_toml
from programs.lighting.inventory import add_light
from tests import make
from tests.make import TODAY, amounts, bill, business, day, operate, refused, text_of, use
from tests.rating.test_business import lines, oge_book

pytestmark = pytest.mark.django_db
NOW = Month.of(TODAY)


def upload(text, name="file.csv"):
    file = io.BytesIO(text.encode())
    file.name = name
    return file


def test_every_rate_code_bills_in_the_cycle_and_is_on_the_public_page(client, staff):
    make.market("2026-07-01", "2026-08-01", 30)
    for rate, code in shipped_book().rate_codes(NOW):
        particulars = {"use": (*code.uses, "general")[0], "unmetered_kwh": 50, "standby_kw": 5, "generator_kw": 5}
        is_home = rate.group == "homes"
        account = make.account(
            kind="residential" if is_home else "business", service_level=code.levels[0], particulars=particulars
        )
        account.enrollments.create(rate_code=code.code, start_date=account.move_in_date, cause="opening")
        if code.by_fixture:
            add_light(account, next(iter(rate.fixtures)), 1, "here", staff, TODAY, day("2026-07-01"))
        if not code.unmetered:
            use(account, "2026-07-01", "2026-08-01")
        [issued] = bill(account, "2026-08-01")
        assert (issued.rate_code, issued.total > 0) == (code.code, True)
        assert f"rate {code.code}" in text_of(client.get(f"/rates/?group={rate.group}"))
    other = text_of(client.get("/rates/?group=other"))
    assert all(
        f"Schedule {name}," in other
        for name in ("QF", "NEBO", "PA", "RP", "GECT", "WSM", "CCR", "CCRP", "EDR", "VCS", "MA")
    )
    assert (
        "OG&E"
        not in other + text_of(client.get("/rates/?group=public")) + client.get("/api/v1/rates/").content.decode()
    )


@pytest.mark.parametrize(
    ("level", "use_", "offered"),
    [
        (5, "general", {"262", "261", "269", "252", "259", "248", "249"}),
        (5, "school", {"314", "304", "262", "261", "269", "252", "259", "248", "249"}),
        (5, "public_charging", {"227"}),
        (3, "fleet_charging", {"246", "238", "299"}),
        (1, "general", {"242"}),
    ],
)
def test_a_business_is_shown_the_rates_for_its_service(api, owner, level, use_, offered):
    account = business(owner, level=level, use=use_)
    assert {each["rate"]["code"] for each in api.get(f"/api/v1/accounts/{account}/rates/").json()["rates"]} == offered
    with refused("other_service"):
        switch_rate(account, "PS-TOU", owner, TODAY)


def test_a_small_business_is_moved_up_at_40000_kwh_and_back_after_the_next_summer(owner):
    account = business(owner, move_in="2025-07-01")
    # 14,880 kWh a month passes 40,000 in the third.
    use(account, "2025-07-01", "2025-10-01", 20_000)
    use(account, "2025-10-01", "2026-12-01", 2_000)
    assert [each.rate_code for each in bill(account, "2026-12-01")] == ["262", "262", *["252"] * 14, "262"]
    assert account.notices.filter(kind="rate_moved").count() == 2


@pytest.mark.parametrize(
    ("chosen_from", "moved"), [("2026-09", ["259", "259", "259"]), ("2026-11", ["252", "252", "259"])]
)
def test_a_chosen_rate_follows_a_required_move_and_comes_back_if_it_is_undone(owner, chosen_from, moved):
    account = business(owner)
    use(account, "2026-07-01", "2026-10-01", 20_000)
    use(account, "2026-10-01", "2026-12-01", 100)
    switch_rate(account, "269", owner, Month.parse(chosen_from).plus(-1).day(9))
    assert [each.rate_code for each in bill(account, "2026-12-01")[2:]] == moved
    use(account, "2026-09-01", "2026-10-01", 100)
    assert [str(each) for each in account.enrollments.all()] == [f"269 from {chosen_from}-01"]
    assert account.bills.standing().first().rate_code == "269"


def test_size_and_a_years_wait_bar_a_switch(owner):
    small, large = business(owner), business(owner, "249")
    with refused("too_small", "not had a summer"):
        switch_rate(small, "252", owner, TODAY)
    use(large, "2026-07-01", "2026-11-01", 50_000)
    bill(large, "2026-11-01")
    with refused("too_large", "1,200"):
        switch_rate(large, "262", owner, TODAY)
    switch_rate(large, "248", owner, day("2026-11-05"))
    assert Choices(current_book(), large, day("2027-10-15")).option("249").barrier.code == "left_lately"
    assert Choices(current_book(), large, day("2027-11-15")).option("249").barrier is None


@pytest.fixture
def plant(owner):
    """500 kW, and 900 for one July afternoon hour."""
    account = business(owner, "246", level=3)
    use(
        account,
        "2026-07-01",
        "2026-12-01",
        lambda at: 450_000 if (at.month, at.day, at.hour) == (7, 8, 15) else 250_000,
        seconds=1800,
    )
    bill(account, "2026-12-01")
    return account


def test_the_demand_page_names_the_peak_and_the_ratchet(page, api, plant):
    assert amounts(plant.bills.first())["demand"] == lines("810 * 10.31", "500 * 4.26")
    assert "90% of the 900 kW of your July 2026 bill, which counts through your June 2027" in text_of(
        page.get(plant.url("demand"))
    )
    assert "3:00 pm on Jul 8, 2026" in text_of(page.get(plant.url("demand"), {"day": "2026-07-20"}))
    charged = api.get(f"/api/v1/accounts/{plant}/demand/").json()["results"][0]["charged"][0]
    assert (Decimal(charged["kw"]), charged["ratchet_month"], charged["ratchet_until"]) == (810, "2026-07", "2027-06")


def test_a_corrected_peak_corrects_every_bill_that_it_held_up(plant):
    use(plant, "2026-07-08", "2026-07-09", 250_000, seconds=1800)
    assert [each.revision for each in plant.bills.standing()] == [1] * 5
    assert amounts(plant.bills.standing().first())["demand"] == lines("450 * 10.31", "500 * 4.26")


def test_a_kvar_reading_corrects_its_bill_and_a_bad_file_stores_nothing(admin, plant):
    meter = make.meter_of(plant)
    bad = operate(
        admin, ReactiveRead, "import-a-file", file=upload(f"meter,date,kvar\n{meter},2026-11-01,9\nX9,2026-12-01,2\n")
    )
    assert "no meter 'X9'" in text_of(bad)
    assert not ReactiveRead.objects.exists()
    operate(
        admin,
        ReactiveRead,
        "import-a-file",
        file=upload(f"Readings\n\nMeter;Read date;Max kVAR\n{meter};12/1/2026;250,5\n"),
    )
    november, october = plant.bills.standing()[:2]
    assert (amounts(november)["reactive"], october.revision) == (lines("100.5 * 1.03"), 0)


def test_a_raised_standby_contract_stays_raised_until_its_cause_is_corrected(owner):
    account = business(owner, "SB-4", standby_kw=100, generator_kw=300)
    use(account, "2026-07-01", "2026-09-01", lambda at: 250_000 * ((at.month, at.day) == (7, 8)))
    assert [amounts(each)["standby"] for each in bill(account, "2026-09-01")] == [lines("250 * 10.01")] * 2
    use(account, "2026-07-08", "2026-07-09", 0)
    assert [amounts(each)["standby"] for each in account.bills.standing()] == [lines("100 * 10.01")] * 2


def test_an_oge_school_is_held_until_its_prices_are_known_and_gets_its_best_bill(owner):
    account = business(owner, move_in="2025-11-01", utility="OGE", use="school")
    use(account, "2025-11-01", "2026-12-01")
    assert bill(account, "2026-12-01") == []
    assert "OGE-FCA-WINTER" in account.billing_exceptions.get().problem
    for version in oge_book():
        add_version(version.model_copy(update={"first_month": Month(2025, 1)}))
    bills = bill(account, "2026-12-01")
    assert ["best_bill" in amounts(each) for each in bills] == [*[False] * 11, True, False]
    use(account, "2026-07-01", "2026-08-01", 3000)
    assert Decimal(amounts(account.bills.standing()[1])["best_bill"]) < Decimal(amounts(bills[11])["best_bill"])
    assert (bills[0].due_date - bills[0].issue_date).days == 20


def test_all_accounts_in_one_table_and_file(page, api, owner, stranger, plant):
    make.account(stranger)
    other = make.account(owner)
    other.premises.street = "=1+1"
    other.premises.save()
    assert "All 2 accounts" in text_of(page.get("/accounts/all/"))
    content = page.get("/accounts/all/download/").content
    _, first, second = content.decode("utf-8-sig").splitlines()
    assert f'2026-11,"Large Power and Light, primary",360500.000,{plant.bills.first().total}' in first
    assert second.startswith(f"{other},\"'=1+1,")
    assert api.get("/api/v1/accounts/download/").content == content


SPP = """Interval,GMTIntervalEnd,BAA,Settlement Location,Pnode,LMP,MLC
07/01/2026 01:00:00,07/01/2026 06:00:00,SPP,AEPM_CSWS,X,-3.2500,0
07/01/2026 01:00:00,07/01/2026 06:00:00,SPP,OTHER,X,oops,0
07/01/2026 19:00:00,7/2/2026,SPP,AEPM_CSWS,X,88.1,0
"""


def test_spp_files_are_read_by_name_in_utc_and_hour_ending():
    midnight = make.days("2026-07-01", "2026-07-02").instants[0]
    expected = {midnight: Decimal("-3.25"), midnight + 18 * 3600: Decimal("88.1")}
    assert read_price_file(upload(SPP), "AEPM_CSWS") == expected


@pytest.mark.parametrize(
    ("old", "new", "naming"),
    [
        ("LMP", "Cost", "no LMP column"),
        ("AEPM_CSWS", "Z", "no prices for"),
        ("88.1", "n/a", "Row 4"),
        ("7/2/2026", "07/01/2026 06:00", "different price"),
        ("7/2/2026", "7/2/2026 0:05", "end of an hour"),
    ],
)
def test_a_bad_spp_file_is_refused(old, new, naming):
    with refused("unreadable_file", naming):
        read_price_file(upload(SPP.replace(old, new)), "AEPM_CSWS")


def publish(admin, schedule, *edits):
    row = TariffVersion.objects.filter(schedule=schedule).first()
    document = to_toml(row.version.model_copy(update={"first_month": Month(2027, 9)}))
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in document
        document = document.replace(old, new, 1)
    given = {"document": document, "reason": "Filed"}
    answer = operate(admin, row, "publish-a-changed-schedule", **given)
    digest = answer.context["form"].previewed
    return operate(admin, row, "publish-a-changed-schedule", **given, publish=digest) if digest else answer


@pytest.mark.parametrize(
    ("schedule", "edits", "naming"),
    [
        ("GS", ("{ price = 0.030316 }", "{ kwh = 9, price = 0.030316 }"), "charges > 2 > blocks: the last block"),
        ("PEVC", ('night",', 'night", hours = [23, 5],'), "05:00 on weekdays is in no periods"),
        ("GS", ("[6, 7,", "[5, 6, 7,"), "month 5 is in 2"),
        ("GS", ('"254"', '"254", "248"'), "GS and PL would overlap: in 2027-09 each has 248"),
        ("GS", ('["254"]', "[]"), "leave 254 with no price"),
        ("GEAR", ('last_month = "2027-06"', ""), "gap: no version prices 2027-07 to 2027-08"),
        ("FCA", ("level_2 =", "level_9 ="), "FCA has no level_2 factor for rate"),
        ("GS", ("[[codes]]", "[[codes"), "not TOML"),
    ],
)
def test_a_faulty_schedule_is_refused_with_the_place_named(admin, schedule, edits, naming):
    assert naming in text_of(publish(admin, schedule, *edits))
    assert not TariffVersion.objects.filter(first_month="2027-09").exists()


def test_any_schedule_can_be_published_again(admin):
    schedules = shipped_book().history.keys() - {"GEAR", "RRR"}
    for schedule in sorted(schedules):
        row = TariffVersion.objects.filter(schedule=schedule).first()
        assert admin.get(f"/admin/billing/tariffversion/{row.pk}/do/publish-new-prices/").status_code == 200
    for schedule in ("STANDBY", "ML", "CCR", "OGE-FCA-ON"):
        publish(admin, schedule, *(('code = "SB-1"', 'code = "SB-1"\nalso = ["292"]') * (schedule == "STANDBY")))
    assert TariffVersion.objects.filter(first_month="2027-09").count() == 4
    assert current_book().rate("292", Month(2027, 9))[1].code == "SB-1"
