"""Files that other people's systems wrote, against totals that another calculator worked out."""

import json
from decimal import Decimal

import pytest

from accounts.refusals import Refusal
from accounts.usage.readings import kwh

from .samples import HOUR, at, ignored, read, readings


@pytest.fixture(scope="module")
def cases(shared):
    by_file = {case["file"]: case for case in json.loads((shared / "examples/cases.json").read_text())}
    return [((shared / "examples" / name).read_bytes(), case) for name, case in by_file.items()]


@pytest.fixture
def meter_file(shared):
    return lambda name: (shared / "meter-files" / name).read_bytes()


def test_totals(cases):
    readable = [(content, case) for content, case in cases if "usage" in case]
    assert readable
    for content, case in readable:
        found = readings(content)
        assert found.intervals == case["usage"]["intervals"], case["file"]
        for series, key in ((found.delivered, "delivered_kwh"), (found.received, "received_kwh")):
            # The answers round the total, and we round each reading.
            assert abs(kwh(series.total_wh) - Decimal(case["usage"][key])) <= Decimal("0.001"), case["file"]


def test_refusals(cases):
    refused = [(content, case["refused_naming"]) for content, case in cases if "refused_naming" in case]
    assert refused
    for content, word in refused:
        with pytest.raises(Refusal, match=word):
            readings(content)


def test_smart_meter_texas_runs_unbroken_through_both_clock_changes(meter_file):
    found = read(meter_file("smart_meter_texas_15min_both_dst.csv"))
    delivered = found.pick("10440000000000000").readings.delivered
    assert delivered.gaps(at("2022-03-01T00:00-06:00"), at("2023-01-15T00:00-06:00")) == []
    assert [entry.row for entry in found.ignored] == [1162, 1163, 1164, 1165]


def test_opower_lacks_only_the_repeated_hour(meter_file):
    content = meter_file("opower_pge_hourly_2024_full_year.csv")
    delivered = readings(content).delivered
    missing = at("2024-11-03T01:00-06:00")
    assert delivered.gaps(at("2024-02-01T00:00-06:00"), at("2025-02-01T00:00-06:00")) == [(missing, missing + HOUR)]
    assert delivered.estimated.sum() == 2
    assert ignored(content) == {}


def test_three_meters_keep_their_own_directions(meter_file):
    meters = read(meter_file("espi_sdge_three_meters_reverse_flow.xml")).meters
    counts = {name: (len(meter.readings.delivered), len(meter.readings.received)) for name, meter in meters.items()}
    assert counts == {"4284792": (96, 96), "4284793": (96, 0), "4284794": (0, 96)}
