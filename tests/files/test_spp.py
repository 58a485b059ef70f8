"""SPP's files, in their real shapes. Each hour's price here is its hour of the day in Central time."""

import io
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zipfile import ZipFile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from accounts.periods import local_time
from billing.market.files import read_price_file
from billing.market.models import MarketPrice
from billing.market.prices import prices_between
from tests import make

NODE = "AEPM_CSWS"
HOURLY_HEADER = "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC"


def right(start, end):
    return {at: Decimal(local_time(at).hour) for at in range(*make.days(start, end).instants, 3600)}


def row(end, location, price):
    times = [f"{at:%m/%d/%Y %H:%M:%S}" for at in (local_time(end), datetime.fromtimestamp(end, UTC))]
    return ",".join([*times, location, "P", str(price), "0,0,0"])


def daily(start, end):
    rows = [row(at + 3600, location, price) for at, price in right(start, end).items() for location in ("OTHER", NODE)]
    return "\n".join([HOURLY_HEADER, *rows]).encode()


def monthly(start, end):
    """Its dates and hours are GMT's, so the first and last rows are partly blank."""
    prices = right(start, end)
    lines = ["Date, Settlement Location Name, PNODE Name, Price Type, " + ",".join(f"HE{n:02}" for n in range(1, 25))]
    for day in make.days(start, str(make.day(end) + timedelta(days=1))):
        midnight = int(datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp())
        own = [str(prices.get(midnight + 3600 * hour, "")) for hour in range(24)]
        others = ["999" if each else "" for each in own]
        for location, part, cells in (("OTHER", "LMP", others), (NODE, "LMP", own), (NODE, "MCC", others)):
            lines.append(",".join([f"{day:%Y/%m/%d}", location, "P", part, *cells]))
    return "\n".join(lines).encode()


def whole_days(*dates):
    header = "Date,Settlement Location Name,Price Type," + ",".join(f"HE{n:02}" for n in range(1, 25))
    return "\n".join([header, *(f"{each},{NODE},LMP," + ",".join(map(str, range(24))) for each in dates)]).encode()


def zipped(files):
    with ZipFile(content := io.BytesIO(), "w") as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return content.getvalue()


def read(content, *more):
    return read_price_file(io.BytesIO(content), NODE, *more)


@pytest.mark.parametrize(
    ("start", "end"), [("2026-07-01", "2026-08-01"), ("2026-03-01", "2026-04-01"), ("2026-11-01", "2026-12-01")]
)
def test_a_months_file_gives_each_hour_even_as_the_clocks_change(start, end):
    assert read(monthly(start, end)) == right(start, end)


def test_a_months_file_that_does_not_show_its_clock_must_be_told_it():
    with make.refused("unreadable_file", "does not show whose hours"):
        read(whole_days("07/01/2026"))
    assert read(whole_days("07/01/2026"), "", "central") == right("2026-07-01", "2026-07-02")
    assert min(read(whole_days("07/01/2026"), "", "gmt")) == datetime(2026, 7, 1, tzinfo=UTC).timestamp()
    with make.refused("unreadable_file", "the clocks changed"):
        read(whole_days("11/01/2026"), "", "central")


def test_a_mistyped_node_in_a_months_file_is_refused():
    with make.refused("unreadable_file", "'2026/07/09' has prices, but no LMP"):
        read(monthly("2026-07-01", "2026-08-01").replace(b"2026/07/09,AEPM_CSWS", b"2026/07/09,AEPM CSWS"))


def test_a_zip_of_days_with_their_month_is_read():
    files = {
        "07/By_Day/DA-LMP-SL-202607010100.csv": daily("2026-07-01", "2026-07-02"),
        "07/DA-LMP-MONTHLY-SL-202607.csv": monthly("2026-07-01", "2026-08-01"),
        "08/By_Day/DA-LMP-SL-202608010100.csv": daily("2026-08-01", "2026-08-02"),
        "__MACOSX/._junk": b"\0",
    }
    assert read(zipped(files)) == right("2026-07-01", "2026-08-02")


def test_a_bad_file_in_a_zip_is_named():
    day = daily("2026-07-01", "2026-07-02")
    with make.refused("unreadable_file", "In 'b.csv': Row 3 gives a second, different price"):
        read(zipped({"a.csv": day, "b.csv": day.replace(b"CSWS,P,0,", b"CSWS,P,7,")}))


@pytest.mark.parametrize("minutes", [[60], [5], [55, 60, 65]])
def test_five_minute_prices_are_refused_even_when_they_end_on_the_hour(minutes):
    midnight = make.days("2026-07-01", "2026-07-02").instants[0]
    content = "\n".join([HOURLY_HEADER, *(row(midnight + 60 * each, NODE, 500) for each in minutes)])
    with make.refused("unreadable_file", "real-time"):
        read(content.encode())


def test_one_hour_is_read_if_its_name_says_that_it_is_day_ahead():
    midnight = make.days("2026-07-01", "2026-07-02").instants[0]
    content = f"{HOURLY_HEADER}\n{row(midnight + 3600, NODE, 25)}".encode()
    assert read(content, "DA-LMP-corrected.csv") == {midnight: 25}


def test_a_month_of_real_time_prices_is_known_by_its_name(admin):
    content = monthly("2026-07-01", "2026-08-01")
    named = SimpleUploadedFile("RTBM-LMP-MONTHLY-SL-202607.csv", content)
    in_a_zip = SimpleUploadedFile("july.zip", zipped({"RTBM-LMP-MONTHLY-SL-202607.csv": content}))
    for file in (named, in_a_zip):
        assert "real-time prices" in make.text_of(make.operate(admin, MarketPrice, "import-a-file", file=file))
    assert not MarketPrice.objects.exists()


def test_the_command_stores_all_of_its_files_or_none(db, tmp_path):
    files = {"a.csv": daily("2026-07-01", "2026-07-02"), "b.csv": daily("2026-07-02", "2026-07-03"), "c.csv": b"a,b"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(CommandError, match=r"c\.csv: No header row"):
        call_command("import_prices", *(tmp_path / name for name in files))
    assert not MarketPrice.objects.exists()
    call_command("import_prices", tmp_path / "a.csv", tmp_path / "b.csv", stdout=(out := io.StringIO()))
    assert out.getvalue().startswith("48 hours added")


def test_the_clock_for_one_file_does_not_shift_spps_own_beside_it(db, tmp_path):
    (own := tmp_path / "DA-LMP-MONTHLY-SL-202607.csv").write_bytes(monthly("2026-07-01", "2026-08-01"))
    (typed := tmp_path / "typed.csv").write_bytes(whole_days("2026/08/15"))
    call_command("import_prices", own, typed, "--clock", "central", stdout=io.StringIO())
    stored = prices_between(NODE, *make.days("2026-07-01", "2026-08-01").instants)
    assert stored == right("2026-07-01", "2026-08-01")


def test_an_import_says_that_a_months_file_has_a_blank_hour(db, tmp_path):
    (path := tmp_path / "july.csv").write_bytes(monthly("2026-07-01", "2026-08-01").replace(b",14,15,", b",,15,", 1))
    call_command("import_prices", path, stdout=(out := io.StringIO()))
    assert "no price" in out.getvalue()


def test_a_months_row_that_has_lost_a_cell_is_refused():
    with make.refused("unreadable_file"):
        read(monthly("2026-07-01", "2026-07-04").replace(b"LMP,19,20,", b"LMP,20,", 1))


def test_a_days_file_that_is_cut_short_inside_a_price_is_refused():
    content = daily("2026-07-01", "2026-07-02").removesuffix(b"3,0,0,0")  # The last price was 23.
    with make.refused("unreadable_file"):
        read(content)
