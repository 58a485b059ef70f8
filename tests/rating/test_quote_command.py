import json
from collections import Counter
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from accounts.usage.formats import write_csv
from accounts.usage.readings import Readings, Series
from tests.conftest import SHARED
from tests.make import days, series

pytestmark = pytest.mark.django_db

GROUPS = ("residential", "files", "programs", "book")
CASES = SHARED / "examples" / "cases.json"


def quote(*args):
    out, err = StringIO(), StringIO()
    call_command("quote", *map(str, args), stdout=out, stderr=err)
    return out.getvalue(), err.getvalue()


@pytest.fixture
def file(tmp_path):
    def write(*parts):
        (tmp_path / "usage.csv").write_bytes(write_csv(Readings(Series.join(parts))))
        return tmp_path / "usage.csv"

    return write


def worked_examples():
    cases = [case for case in json.loads(CASES.read_text()) if case["group"] in GROUPS] if CASES.exists() else [None]
    return [pytest.param(case, id=case and " ".join([case["file"].split("/")[-1], *case["args"]])) for case in cases]


@pytest.mark.parametrize("case", worked_examples())
def test_the_worked_examples(shared, case):
    args = shared / "examples" / case["file"], *case["args"], "--json"
    if word := case.get("refused_naming"):
        with pytest.raises(CommandError, match=f"(?i){word}"):
            quote(*args)
        return
    got = json.loads(quote(*args)[0])
    for key, value in case["usage"].items():
        assert abs(Decimal(got["usage"][key]) - Decimal(value)) <= Decimal("0.01")
    for bill, expected in zip(got["bills"] if "bills" in case else [], case.get("bills", []), strict=True):
        lines = Counter()
        for line in bill.pop("lines"):
            lines[line["code"]] += Decimal(line["amount"])
        assert bill == {key: expected[key] for key in bill}
        assert lines == Counter({code: Decimal(amount) for code, amount in expected["lines"].items()})


def test_the_json_has_its_documented_shape(file):
    got = json.loads(quote(file(series(days("2026-01-01", "2026-02-01"))), "--rate", "15", "--json")[0])
    assert got["usage"].pop("first_start") == "2026-01-01T00:00:00-06:00"
    assert got["usage"] == {"intervals": 744, "delivered_kwh": "744.000", "received_kwh": "0.000"}
    [bill] = got["bills"]
    assert list(bill) == ["billing_month", "first_day", "last_day", "total", "lines"]
    assert (bill["first_day"], bill["last_day"]) == ("2026-01-01", "2026-01-31")
    assert bill["lines"][1] == {
        "code": "energy",
        "description": "Energy, first 475 kWh",
        "quantity": "475.000",
        "unit": "kWh",
        "price": "0.079241",
        "amount": "37.64",
        "sheet": "3-2",
    }


def test_people_get_a_table(file):
    out, _ = quote(file(series(days("2026-01-01", "2026-02-01"))), "--rate", "015", "--set", "jurisdiction=Tulsa")
    assert "475 kWh × $0.079241" in out
    assert "Sales tax" in out


def test_with_no_rate_it_compares_and_says_what_does_not_qualify(file):
    usage = file(series(days("2026-06-01", "2026-11-01")))
    out, _ = quote(usage)
    assert "At the prices of December 2026" in out
    # 720 + 744 + 744 + 720 kWh by September
    assert "by September 2026, summer usage reached 2,928 kWh, over the limit of 2,500" in out
    assert {rate["code"] for rate in json.loads(quote(usage, "--json")[0])["rates"]} == {"015", "020", "028", "029"}


def test_no_whole_period_is_a_note_not_an_error(file):
    out, err = quote(file(series(days("2026-01-02", "2026-02-20"))), "--rate", "015", "--json")
    assert json.loads(out)["bills"] == []
    assert "no whole period" in err


def test_small_gaps_are_filled_and_large_ones_leave_the_period_out(file):
    parts = [days("2026-01-01", "2026-01-10"), days("2026-01-11", "2026-02-10"), days("2026-02-12", "2026-03-01")]
    out, err = quote(file(*map(series, parts)), "--rate", "015", "--json")
    got = json.loads(out)
    assert got["usage"]["delivered_kwh"] == "1344.000"  # 56 days: the estimate is not counted
    [january] = got["bills"]
    assert next(line["quantity"] for line in january["lines"] if line["code"] == "fca") == "744.000"
    assert "Left out 2026-02" in err


def test_a_read_day_late_in_the_month_moves_to_a_short_months_end(file):
    got = json.loads(
        quote(file(series(days("2026-01-30", "2026-04-01"))), "--rate", "015", "--read-day", 30, "--json")[0]
    )
    assert [bill["last_day"] for bill in got["bills"]] == ["2026-02-27", "2026-03-29"]


@pytest.mark.parametrize(
    ("args", "naming"),
    [
        (["--rate", "015", "--set", "colour=red"], "'colour' is not a fact"),
        (["--rate", "038", "--set", "living_quarters=0"], "living_quarters cannot be '0'"),
        (["--rate", "015", "--set", "living_quarters"], "KEY=VALUE"),
        (["--rate", "999"], "no rate '999'"),
        (["--rate", "015", "--prices", "2025-13"], "YYYY-MM"),
        (["--rate", "015", "--prices", "2025-06"], "RA rider"),
        (["--rate", "015", "--read-day", "0"], "1 to 31"),
        (["--rate", "015", "--meter", "X"], "no meter"),
    ],
)
def test_refusals_name_their_cause(file, args, naming):
    with pytest.raises(CommandError, match=naming):
        quote(file(series(days("2026-01-01", "2026-02-01"))), *args)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(CommandError, match=r"Cannot open .*absent\.csv"):
        quote(tmp_path / "absent.csv")


def test_the_json_says_when_the_first_reading_begins(tmp_path):
    path = tmp_path / "usage.csv"
    path.write_text("Start,kWh\n2025-07-14T05:00Z,1\n2025-07-14T06:00Z,2\n")
    got = json.loads(quote(path, "--rate", "15", "--json")[0])
    assert got["usage"]["first_start"] == "2025-07-14T00:00:00-05:00"
