from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from accounts.usage.formats import write_csv, write_green_button
from accounts.usage.readings import LARGEST_READING_WH, Readings, Series

from .samples import HOUR, JULY_1, at, read, readings

ATOM = "{http://www.w3.org/2005/Atom}"
DAY = 24 * HOUR
BEGINNINGS = [JULY_1, at("2025-03-09T01:00-06:00"), at("2025-11-02T00:45-05:00"), at("2024-02-28T00:00-06:00")]
LENGTHS = st.sampled_from([300, 540, 899, 900, 1800, HOUR, 23 * HOUR, DAY, 25 * HOUR, 31 * DAY, 62 * DAY])
STEPS = st.tuples(st.sampled_from([0, 0, 0, 900, DAY]), LENGTHS, st.integers(0, LARGEST_READING_WH), st.booleans())

SOLAR = Readings(
    Series.of([(JULY_1, JULY_1 + HOUR, 1500, True), (JULY_1 + HOUR, JULY_1 + 2 * HOUR, 0, False)]),
    Series.of([(JULY_1, JULY_1 + HOUR, 7, False)]),
)


def series(end, steps):
    rows = []
    for gap, length, wh, estimated in steps:
        rows.append((end + gap, end := end + gap + length, wh, estimated))
    return Series.of(rows)


@st.composite
def any_readings(draw):
    beginning, steps = draw(st.sampled_from(BEGINNINGS)), draw(st.lists(STEPS, min_size=1, max_size=8))
    same_intervals = [(gap, length, draw(st.integers(0, 9)), draw(st.booleans())) for gap, length, _, _ in steps]
    others = draw(st.just(same_intervals) | st.lists(STEPS, max_size=8))
    return Readings(*draw(st.permutations([series(beginning, steps), series(beginning, others)])))


def green_button(content, usage_point="M1", title="Home"):
    return write_green_button(
        content, usage_point=usage_point, title=title, updated_at=datetime(2025, 8, 1, tzinfo=UTC)
    )


@pytest.mark.parametrize("write", [write_csv, green_button])
@settings(derandomize=True, deadline=None)
@given(any_readings())
def test_a_download_reads_back_unchanged(write, original):
    assert readings(write(original)) == original


def test_csv():
    assert write_csv(SOLAR).decode().splitlines() == [
        "start,end,delivered_kwh,received_kwh,estimated",
        "2025-07-01T00:00-05:00,2025-07-01T01:00-05:00,1.500,0.007,delivered",
        "2025-07-01T01:00-05:00,2025-07-01T02:00-05:00,0.000,,no",
    ]


def test_every_resource_is_valid_espi(shared):
    schema = etree.XMLSchema(file=str(shared / "meter-files/espi.xsd"))
    mixed = Readings(series(JULY_1, [(0, 900, LARGEST_READING_WH, True), (DAY, 31 * DAY, 0, False)]), SOLAR.received)
    resources = etree.fromstring(green_button(mixed)).findall(f"{ATOM}entry/{ATOM}content/*")
    assert len(resources) == 8
    for resource in resources:
        assert schema.validate(resource), schema.error_log


def test_title_and_meter_stay_text():
    content = green_button(SOLAR, usage_point='A/"1" & <2>', title="</title><b>Zoë & Co\x00")
    assert etree.fromstring(content).findtext(f"{ATOM}title") == "</title><b>Zoë & Co\ufffd"
    assert list(read(content).meters) == ['A/"1" & <2>']
