"""Files of familiar kinds, as other utilities word them."""

import pytest

from accounts.files import UnclearTable
from accounts.usage.formats import UsageMapping

from .samples import HOUR, JULY_1, at, channel, feed, hourly, interval, lines, read, refusal, usage_point

ROW = "{start:%Y-%m-%d %H:%M}"


def found(content, **mapping):
    """The kWh delivered and received, and the first instant."""
    readings = read(content, mapping=UsageMapping(**mapping)).pick(None).readings
    first = min(series.start[0] for series in readings.directions if len(series))
    return readings.delivered.total_wh / 1000, readings.received.total_wh / 1000, first


@pytest.mark.parametrize("title", ["Usage Export", "Interval data export", "Hourly Energy Consumption Export"])
def test_an_export_of_usage_is_not_energy_sent_to_the_grid(title):
    assert found(hourly(f"{title}\nStart,kWh", f"{ROW},2")) == (48, 0, JULY_1)


def test_a_title_that_could_name_the_download_or_the_direction_is_asked_about():
    content = hourly("Energy Export\nStart,kWh", f"{ROW},2")
    with pytest.raises(UnclearTable, match="title says 'export'"):
        read(content)
    assert found(content, columns={"kWh": "delivered"}) == (48, 0, JULY_1)
    assert found(content, columns={"kWh": "received"}) == (0, 48, JULY_1)


def test_export_is_a_direction_beside_import():
    content = hourly("Export\nStart,kWh", f"{ROW},1") + hourly("Import\nStart,kWh", f"{ROW},2")
    assert found(content) == (48, 24, JULY_1)


@pytest.mark.parametrize(
    "headings",
    [
        "kWh Dlvd,kWh Recv",
        "Delivered (kWh),Received Amount (kWh)",
        "Delivered kWh,Received kWh (15 min)",
        "fwd_kWh,rev_kWh",
        "General Usage (kWh),Feed-in (kWh)",
        "Received from PSO (kWh),Delivered to PSO (kWh)",
    ],
)
def test_neither_direction_is_lost(headings):
    assert found(hourly(f"Start,{headings}", f"{ROW},2,1")) == (48, 24, JULY_1)


def test_a_revision_is_not_reverse_energy():
    assert found(hourly("Start,kWh,Rev", f"{ROW},2,1")) == (48, 0, JULY_1)


def test_a_unit_may_give_the_direction():
    content = hourly("START_DTTM,UOM,Value", f"{ROW},kWh-Del,2\n{ROW},kWh-Rec,1")
    assert found(content) == (48, 24, JULY_1)
    assert read(content, mapping=read(content).mapping).pick(None).readings.received.total_wh == 24_000


def test_a_zone_labeled_by_its_winter_offset_keeps_daylight_saving():
    content = hourly("Time zone: (UTC-06:00) Central Time (US & Canada)\nStart,kWh", f"{ROW},2")
    assert found(content) == (48, 0, JULY_1)


def test_a_footnote_may_give_the_zone():
    content = hourly("Start,kWh", f"{ROW},2") + "All times are in UTC\n"
    assert found(content) == (48, 0, JULY_1 - 5 * HOUR)
    assert found(content, zone="Central") == (48, 0, JULY_1)


def test_billed_energy_is_not_multiplied_again():
    assert found(hourly("Start,Multiplier,Billed kWh", f"{ROW},40,80")) == (1920, 0, JULY_1)


def test_a_bill_runs_to_its_read_date():
    content = lines("Bill Date,Read Date,Days,kWh", "2025-08-02,2025-07-31,30,900", "2025-09-02,2025-08-31,31,800")
    assert found(content) == (1700, 0, JULY_1)


def test_a_date_in_three_columns():
    content = hourly("Site,Year,Month,Day,Hour,kWh", "Home,{start.year},{start.month},{start.day},{start.hour},2")
    assert found(content) == (48, 0, JULY_1)
    assert read(content, mapping=read(content).mapping).pick(None).readings.delivered.start[0] == JULY_1


def test_a_month_in_two_columns():
    content = lines("Year,Month,kWh", "2025,June,900", "2025,July,1200", "2025,August,1100", "Total,,3200")
    assert found(content) == (3200, 0, at("2025-06-01T00:00-05:00"))


@pytest.mark.parametrize("heading", ["INT{number:03}", "KWH_{number:02}00"])
def test_columns_for_the_day_numbered_with_more_digits(heading):
    headings = ",".join(heading.format(number=number) for number in range(1, 25))
    assert found(lines(f"Date,UOM,{headings}", "2025-07-01,kWh" + ",2" * 24)) == (48, 0, JULY_1)


@pytest.mark.parametrize(("heading", "first"), [("kWh", 40), ("Usage kWh", 4000)])
def test_two_weeks_of_rising_use_are_not_taken_for_totals(heading, first):
    content = lines(f"Date,{heading}", *(f"2025-07-{day + 1:02},{first + day}" for day in range(14)))
    with pytest.raises(UnclearTable, match="register"):
        read(content)
    assert found(content, values="use") == (14 * first + 91, 0, JULY_1)


def test_a_feed_of_unmarked_totals_is_not_summed():
    reads = (interval(hour, 41_200_000 + 1000 * hour) for hour in range(48))
    assert "running totals" in refusal(feed(usage_point(), channel("1", *reads)))


@pytest.mark.parametrize(
    ("title", "first"),
    [("Times are the end of each interval", JULY_1 - HOUR), ("Peak was in the hour ending 17:00", JULY_1)],
)
def test_a_title_may_say_that_times_are_ends(title, first):
    assert found(hourly(f"{title}\nTime,kWh", f"{ROW},2")) == (48, 0, first)


def test_the_use_before_the_oldest_read_is_said_to_be_left_out():
    content = lines("Date,Previous Read,Present Read (kWh)", "2025-07-01,41000,42000", "2025-08-01,42000,42900")
    assert "oldest row is left out" in " ".join(read(content).assumptions)


@pytest.mark.parametrize("heading", ["Scale Factor", "Multiplying Factor", "Mtr Mult", "Usage Multiplier"])
def test_other_names_for_the_multiplier(heading):
    assert found(hourly(f"Start,kWh,{heading},Power Factor", f"{ROW},0.5,40,0.9")) == (480, 0, JULY_1)


def test_thousands_of_kwh_are_not_read_as_kwh():
    content = hourly("Start,Usage (kWh x 1000)", f"{ROW},2")
    with pytest.raises(UnclearTable, match="multiple of its unit"):
        read(content)
    assert found(content, columns={2: "usage"}, unit="MWh") == (48_000, 0, JULY_1)


@pytest.mark.parametrize("heading", ["I/E", "Import/Export"])
def test_a_letter_may_mark_imports_and_exports(heading):
    assert found(hourly(f"Start,kWh,{heading}", f"{ROW},2,I\n{ROW},1,E")) == (48, 24, JULY_1)


@pytest.mark.parametrize(
    ("title", "hours_early"),
    [
        ("Interval data (UTC)", 5),
        ("Shown in Eastern Time", 1),
        ("Made 7/20/2025 10:15 (UTC)", 0),
        ("Homes in Eastern Oklahoma", 0),
    ],
)
def test_a_title_gives_the_zone_only_if_it_is_about_the_data(title, hours_early):
    assert found(hourly(f"{title}\nStart,kWh", f"{ROW},2")) == (48, 0, JULY_1 - hours_early * HOUR)


def test_a_column_may_name_the_zone_in_a_word():
    assert found(hourly("Start,TZ Name,kWh", f"{ROW},Eastern,2")) == (48, 0, JULY_1 - HOUR)
