import pytest

from .samples import (
    HOUR,
    JULY_1,
    channel,
    delivered_wh,
    entry,
    feed,
    ignored,
    interval,
    read,
    readings,
    refusal,
    usage_point,
)


def one_meter(*intervals, **codes):
    return feed(usage_point(), channel("a", *intervals, **codes))


def test_no_flow_direction_means_delivered():
    found = read(one_meter(interval(1, 20), interval(0, 10)))
    meter = found.pick("7")
    assert found.format == "Green Button XML"
    assert meter.readings.delivered.rows()[0] == (JULY_1, JULY_1 + HOUR, 10, False)
    assert (meter.delivered_rows.tolist(), len(meter.readings.received)) == ([3, 2], 0)


def test_lines_are_counted_past_65535():
    content = "\n\n" + one_meter("\n" * 70_000, interval(0, 1))
    assert read(content).pick(None).delivered_rows.tolist() == [70_004]


def test_milliwatt_hours_are_rounded_one_by_one():
    content = one_meter(interval(0, 1499), interval(1, 1500), interval(2, 2500), powerOfTenMultiplier=-3)
    assert delivered_wh(content) == [1, 2, 3]


def test_the_multiplier_scales_energy_and_cost_is_not_read():
    assert delivered_wh(one_meter(interval(0, 2, cost=25_000), powerOfTenMultiplier=3)) == [2000]


def test_exports_and_the_net_leave_imports_alone():
    content = feed(
        usage_point(),
        channel("in", interval(0, 500), flowDirection=1),
        channel("out", interval(0, 200), flowDirection=19),
        channel("net", interval(0, 300), flowDirection=4),
    )
    found = readings(content)
    assert (found.delivered.wh.tolist(), found.received.wh.tolist()) == ([500], [200])
    assert "Net readings" in ignored(content)[4]


def test_a_net_alone_is_split_by_its_sign():
    found = readings(one_meter(interval(0, 5), interval(1, -7), flowDirection=4))
    assert (found.delivered.wh.tolist(), found.received.wh.tolist()) == ([5, 0], [0, 7])


@pytest.mark.parametrize(("default", "expected"), [(None, [True, True, False, False]), (8, [True, True, False, True])])
def test_estimates_come_from_quality_codes(default, expected):
    intervals = (interval(hour, 1, quality) for hour, quality in enumerate((8, 9, 17, None)))
    assert readings(one_meter(*intervals, defaultQuality=default)).delivered.estimated.tolist() == expected


def test_repeats_and_blanks_are_reported_by_line():
    content = one_meter(interval(0, 1), interval(0, 1), interval(1, ""), interval(2, None))
    assert delivered_wh(content) == [1]
    assert ignored(content) == {3: "The reading repeats line 2.", **dict.fromkeys((4, 5), "The reading has no value.")}


def test_gas_and_demand_beside_energy_are_reported():
    found = read(
        feed(
            usage_point(),
            usage_point("UsagePoint/8", kind=1),
            channel("gas", interval(0, 9), point="UsagePoint/8", uom=169),
            channel("kw", interval(0, 9), uom=38),
            channel("kwh", interval(0, 1)),
        )
    )
    assert found.pick(None).readings.delivered.wh.tolist() == [1]
    assert [(row.meter, row.reason.split()[2]) for row in found.ignored] == [("8", "gas"), ("7", "demand")]


def test_two_customers_meters_with_one_number_stay_apart():
    points = ["Customer/1/UsagePoint/1", "Customer/2/UsagePoint/1"]
    channels = (channel(n, interval(n, 1), point=point) for n, point in enumerate(points))
    assert list(read(feed(*map(usage_point, points), *channels)).meters) == points


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (one_meter(interval(0, 1), commodity=7), "gas"),
        (one_meter(interval(0, 1), uom=128), "water"),
        (one_meter(interval(0, 1), uom=None), "unit"),
        (one_meter(interval(0, 1), uom=31), "unit"),
        (one_meter(interval(0, 1), uom=38), "demand"),
        (one_meter(interval(0, 1), accumulationBehaviour=1), "cumulative"),
        (one_meter(interval(0, 1), flowDirection=20), "flowDirection 20"),
        (one_meter(interval(0, 1), powerOfTenMultiplier=999_999_999), "multiplier"),
        (one_meter(interval(0, -1), flowDirection=19), "Line 2: -0.001 kWh is negative"),
        (one_meter(interval(0, "many")), "Line 2: the value 'many'"),
        (one_meter(interval(10**7, 1)), "years"),
        (one_meter("<IntervalReading><value>1</value></IntervalReading>"), "lacks its start"),
        (one_meter(), "no readings"),
        (feed(usage_point("U/1"), usage_point("U/2"), channel("a", interval(0, 1))), "which meter"),
        (feed(entry("IntervalBlock", "1", interval(0, 1))), "unit"),
        ("<invoice/>", "not Green Button"),
    ],
    ids=lambda value: value[:20],
)
def test_refusal_names_the_cause(content, cause):
    assert cause in refusal(content)
