"""Green Button feeds that stray from the standard, zips as they are downloaded, and CMEP."""

import io
import json
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest

from accounts.files import UnclearTable, first_rows, parts
from accounts.usage.formats import read_usage_parts, zips
from accounts.usage.formats.mapping import UsageMapping

from .samples import (
    HOUR,
    JULY_1,
    OPOWER,
    at,
    channel,
    delivered_wh,
    entry,
    feed,
    ignored,
    interval,
    lines,
    read,
    readings,
    refusal,
    tags,
    usage_point,
    workbook,
    zipped,
)

LAYOUTS = Path(__file__).resolve().parents[3] / "shared" / "layouts"
DAY = 24 * HOUR
NO_ZONE = entry("LocalTimeParameters", "L/1", tags(dstOffset=HOUR, tzOffset=0))


@pytest.mark.skipif(not LAYOUTS.exists(), reason="../shared/layouts is absent")
def test_the_shared_layouts():
    cases = json.loads((LAYOUTS / "cases.json").read_text())
    feeds = [case for case in cases if case["file"].endswith((".xml", ".zip")) or "cmep" in case["file"]]
    assert feeds
    for case in feeds:
        found = readings((LAYOUTS / case["file"]).read_bytes())
        usage = case["usage"]
        assert len(found.delivered) == usage["intervals"], case["file"]
        assert found.delivered.total_wh == 1000 * Decimal(usage["delivered_kwh"]), case["file"]
        assert found.received.total_wh == 1000 * Decimal(usage["received_kwh"]), case["file"]
        if "first_start" in usage:
            assert found.delivered.start[0] == datetime.fromisoformat(usage["first_start"]).timestamp(), case["file"]


def reading(start, value, duration=HOUR, **more):
    return "\n" + tags(IntervalReading=tags(timePeriod=tags(duration=duration, start=start), value=value, **more))


def hours_on_the_face(day, hours, *others):
    midnight = at(f"{day}T00:00Z")
    return feed(
        usage_point(), channel("a", *(reading(midnight + hour * HOUR, n) for n, hour in enumerate(hours))), *others
    )


class TestClock:
    def test_a_feed_with_no_zone_that_opens_at_midnight_is_in_local_time(self):
        found = read(hours_on_the_face("2025-07-01", range(24), NO_ZONE))
        assert found.pick(None).readings.delivered.start[0] == JULY_1
        assert "read as Central time" in found.assumptions[0]

    def test_a_feed_with_no_zone_that_opens_at_our_midnight_is_in_utc(self):
        found = read(hours_on_the_face("2025-07-01", range(5, 29), NO_ZONE))
        assert (found.pick(None).readings.delivered.start[0], found.assumptions) == (JULY_1, [])

    def test_midnight_alone_brings_a_warning_that_a_person_can_answer(self):
        content = hours_on_the_face("2025-07-01", range(24))
        assert readings(content).delivered.start[0] == JULY_1 - 5 * HOUR
        assert "local clock times" in read(content).assumptions[0]
        assert read(content, mapping=UsageMapping(zone="Central")).pick(None).readings.delivered.start[0] == JULY_1

    def test_naming_a_zone_does_not_shift_a_sound_feed(self):
        found = read(hours_on_the_face("2025-07-01", range(5, 29)), mapping=UsageMapping(zone="Central"))
        assert found.pick(None).readings.delivered.start[0] == JULY_1

    @pytest.mark.parametrize(
        ("day", "opens", "hours"),
        [("2025-03-09", "-06:00", [0, 1, *range(3, 24)]), ("2025-11-02", "-05:00", [0, 1, *range(1, 24)])],
    )
    def test_a_change_of_the_clock_gives_local_time_away(self, day, opens, hours):
        first = at(f"{day}T00:00{opens}")
        expected = [(first + n * HOUR, first + (n + 1) * HOUR, n, False) for n in range(len(hours))]
        assert readings(hours_on_the_face(day, hours)).delivered.rows() == expected

    def test_a_day_called_86400_seconds_may_be_23_hours(self):
        starts = [at("2025-03-08T00:00-06:00"), at("2025-03-09T00:00-06:00"), at("2025-03-10T00:00-05:00")]
        content = feed(channel("a", *(reading(start, 5, DAY) for start in starts)))
        assert readings(content).delivered.seconds.tolist() == [DAY, 23 * HOUR, DAY]


class TestChannels:
    def test_received_energy_may_be_written_negative(self):
        received = channel("out", interval(0, -200), interval(1, 0), flowDirection=19)
        assert readings(feed(channel("in", interval(0, 5)), received)).received.wh.tolist() == [200, 0]

    def test_but_not_with_both_signs(self):
        assert "is negative" in refusal(feed(channel("out", interval(0, -200), interval(1, 7), flowDirection=19)))

    @pytest.mark.parametrize("code", ["tou", "cpp", "consumptionTier"])
    def test_price_periods_are_added_even_when_equal(self, code):
        channels = [channel(n, interval(0, 5), interval(1, n), **{code: n}) for n in (1, 2)]
        assert delivered_wh(feed(*channels)) == [10, 3]

    def test_a_reading_may_name_its_own_price_period(self):
        assert delivered_wh(feed(channel("a", reading(JULY_1, 5, tou=1), reading(JULY_1, 7, tou=3)))) == [12]

    def test_a_total_is_not_added_to_its_parts(self):
        found = read(feed(channel("all", interval(0, 12)), channel("peak", interval(0, 5), tou=1)))
        assert found.pick(None).readings.delivered.wh.tolist() == [12]
        assert "also gives their total" in found.left_out[0]

    def test_tiers_are_not_added_to_times_of_use(self):
        by_time = [channel(f"t{n}", interval(0, wh), tou=n) for n, wh in ((1, 5), (2, 7))]
        by_tier = [channel(f"c{n}", interval(0, wh), consumptionTier=n) for n, wh in ((1, 10), (2, 2))]
        assert delivered_wh(feed(*by_time, *by_tier)) == [12]

    def test_a_repeat_within_a_price_period_is_counted_once(self):
        channels = [channel("a", interval(0, 5), interval(0, 5), tou=1), channel("b", interval(0, 7), tou=2)]
        assert delivered_wh(feed(*channels)) == [12]

    def test_price_periods_that_overlap_in_part_are_refused(self):
        channels = [channel("a", reading(JULY_1, 5, DAY), tou=1), channel("b", interval(14, 7), tou=2)]
        assert "cannot be added up" in refusal(feed(*channels))


class TestBlocks:
    def block(self, *intervals, **facts):
        return tags(IntervalBlock=tags(interval=tags(**facts)) + "".join(intervals))

    def test_a_block_alone_gives_its_unit_length_meter_and_quality(self):
        content = self.block(
            reading(JULY_1, "0.12", None, readingQuality="ACTUAL"),
            reading(JULY_1 + 1800, "1", None, readingQuality="ESTIMATED"),
            servicePointId=61,
            serviceType="ELECTRIC",
            unitOfMeasure="kWH",
            secondsPerInterval=1800,
        )
        rows = [(JULY_1, JULY_1 + 1800, 120, False), (JULY_1 + 1800, JULY_1 + HOUR, 1000, True)]
        assert read(content).pick("61").readings.delivered.rows() == rows

    def test_readings_with_no_times_follow_from_the_blocks_start(self):
        values = [tags(IntervalReading=tags(value=n)) for n in (4, 5)]
        found = readings(feed(channel("a", tags(interval=tags(start=JULY_1)), *values, intervalLength=900)))
        assert found.delivered.rows() == [(JULY_1, JULY_1 + 900, 4, False), (JULY_1 + 900, JULY_1 + 1800, 5, False)]

    @pytest.mark.parametrize(
        ("facts", "cause"),
        [({"unitOfMeasure": "therms"}, "gas"), ({"serviceType": "GAS"}, "gas"), ({"unitOfMeasure": "ergs"}, "'ergs'")],
    )
    def test_what_is_not_electric_energy_is_refused(self, facts, cause):
        assert cause in refusal(self.block(reading(JULY_1, 1), **facts))


def opower(day, *kwh):
    rows = [f"Electric usage,{day},{hour:02}:00,{hour:02}:59,{each},$0.10," for hour, each in enumerate(kwh)]
    return lines("Name,PAT EXAMPLE", "Service,Service 1", "", OPOWER, *rows)


GAS = lines("TYPE,DATE,START TIME,END TIME,USAGE (therms)", "Natural gas usage,2025-07-01,00:00,23:59,1")
OLD_GAS = lines(
    "TYPE,DATE,USAGE,UNITS", "Natural gas usage,2025-07-01,1,therms", "Natural gas usage,2025-07-02,1,therms"
)
JULY = opower("2025-07-01", 1, 2)


class TestZips:
    @pytest.mark.parametrize(
        ("name", "content", "reason"),
        [
            ("gas.csv", GAS, "gas usage"),
            ("gas.csv", OLD_GAS, "gas"),
            ("gas.xml", feed(channel("a", interval(0, 1), uom=169)), "gas usage"),
            ("page", '<?xml version="1.0"?>\n<!DOCTYPE html><html/>', "a web page"),
            ("bill.pdf", b"%PDF-1.7", "a PDF"),
            ("style.xslt", "<xsl:stylesheet/>", "Stylesheets"),
            ("__MACOSX/._usage.csv", b"\0\5\26\7", "system files"),
            ("customer.xml", feed(entry("Customer", "1")), "not Green Button usage"),
            ("about.txt", "Thank you for your download.", "header"),
            ("old.zip", zipped({"a.csv": JULY}), "another zip"),
        ],
    )
    def test_it_says_what_it_read_and_why_it_left_out_the_rest(self, name, content, reason):
        found = read(zipped({name: content, "usage.csv": JULY}))
        assert found.pick(None).readings.delivered.wh.tolist() == [1000, 2000]
        assert "From the zip, 'usage.csv' was read." in found.read_as
        assert any(name in note and reason in note for note in found.left_out), found.left_out

    def test_gas_alone_is_refused_as_gas(self):
        assert "gas usage" in refusal(zipped({"a.csv": GAS, "b.html": "<html/>", "c.csv": GAS}))

    def test_months_are_joined_though_they_share_a_day(self):
        august = opower("2025-08-01", 3) + JULY.splitlines()[-1]
        assert delivered_wh(zipped({"august.csv": august, "july.csv": JULY})) == [1000, 2000, 3000]

    def test_files_that_differ_are_meters_told_apart_by_their_names(self):
        days = {"2025-07-01": 1, "2025-08-01": 2}
        files = {f"Service {n}_{day}.csv": opower(day, n * 10 + kwh, 0) for day, kwh in days.items() for n in (2, 1)}
        found = {name: meter.readings.delivered.total_wh for name, meter in read(zipped(files)).meters.items()}
        assert found == {"Service 1_2025-07-01.csv": 23_000, "Service 2_2025-07-01.csv": 43_000}

    def test_files_that_differ_for_one_named_meter_are_refused(self):
        files = {f"{n}.xml": feed(usage_point(), channel("a", interval(0, n))) for n in (1, 2)}
        assert "'2.xml' and '1.xml' differ" in refusal(zipped(files))

    def test_the_same_readings_in_two_formats_are_read_once(self):
        xml = feed(usage_point(), channel("a", interval(0, 1000), interval(1, 2000)))
        assert delivered_wh(zipped({"a.csv": JULY, "a.xml": xml})) == [1000, 2000]

    def test_daily_totals_give_way_to_the_hours_that_they_sum(self):
        daily = lines("start,end,kwh", "2025-07-01 00:00,2025-07-02 00:00,24")
        found = read(zipped({"daily.csv": daily, "hourly.csv": opower("2025-07-01", *[1] * 24)}))
        assert len(found.pick(None).readings.delivered) == 24
        assert "We left out 'daily.csv', which sums up finer readings." in found.left_out

    def test_a_bad_row_in_one_file_refuses_all_and_names_it(self):
        assert "In 'b.csv': Row 6" in refusal(zipped({"a.csv": JULY, "b.csv": opower("2025-08-01", 1, "lots")}))

    def test_a_mapping_reads_the_electric_file_and_not_the_gas(self):
        strange = lines("A,Tag,Von,Bis,Menge", *(f"x,2025-07-01,0{n}:00,0{n}:59,{9 - n * n % 7}" for n in range(4)))
        content = zipped({"gas.csv": GAS, "strom.csv": strange})
        with pytest.raises(UnclearTable, match="strom"):
            read(content)
        assert first_rows(io.BytesIO(content)).rows[0][1] == "Tag"
        mapping = UsageMapping(columns={2: "date", 3: "start", 4: "end", 5: "delivered"}, unit="kWh")
        assert read(content, mapping=mapping).pick(None).readings.delivered.wh.tolist() == [9000, 8000, 5000, 7000]

    def test_workbooks_share_the_limit_on_unpacking(self):
        books = {f"{n}.xlsx": workbook(usage=[["notes"], ["x" * 30_000]]) for n in range(3)}
        assert "unpacks to more than the limit" in refusal(zipped(books), max_bytes=100_000)

    def test_several_files_are_held_only_up_to_a_limit(self, monkeypatch):
        monkeypatch.setattr(zips, "MAX_READINGS", 3)
        assert "over 3 readings" in refusal(zipped({"a.csv": JULY, "b.csv": opower("2025-08-01", 1, 2)}))


def record(*sets, meter="M1", units="KWH", constant="1", every="00000100", made="202507020100", **others):
    fields = {"purpose": "OK", "commodity": "E", "count": len(sets), "crc": ""} | others
    head = f"MEPMD01,19970819,S,1,R,1,{made},{meter},{{purpose}},{{commodity}},{units},{constant},{every},{{count}}"
    return ",".join([head.format(**fields), *sets, fields["crc"]])


# 06:00 UTC is when the first hour of July ends in Tulsa.
FIRST = "202507010600,,1.5"


class TestCmep:
    def test_times_are_ends_in_utc_and_may_be_left_out(self):
        found = read(record(FIRST, ",,2", "202507010900,,3", ",,4", crc="H1A2B"))
        series = found.pick("M1").readings.delivered
        assert ((series.start - JULY_1) // HOUR).tolist() == [0, 1, 3, 4]
        assert (found.format, series.wh.tolist()) == ("CMEP", [1500, 2000, 3000, 4000])
        assert "CRC" in found.left_out[0]

    def test_flags(self):
        content = record(FIRST, ",R0,1", ",A,2", ",E,3", ",N 00 04,0", ",Q,5")
        assert readings(content).delivered.estimated.tolist() == [False, False, False, True, True]
        assert "flagged as missing" in ignored(content)[1]
        assert "'Q'" in read(content).assumptions[0]

    @pytest.mark.parametrize(
        ("units", "constant", "wh"), [("KWH", "", 1500), ("KWH", "40", 60_000), ("PULSE", ".003", 5)]
    )
    def test_the_calculation_constant_multiplies(self, units, constant, wh):
        assert delivered_wh(record(FIRST, units=units, constant=constant)) == [wh]

    def test_generation_is_received_and_the_rest_is_named(self):
        found = read(
            lines(
                record(FIRST),
                record("202507010600,,0.25", units="GKWH"),
                record("202507010600,,41000", units="KWHREG"),
                record(FIRST, units="KVARH"),
                record(FIRST, units="THERM", commodity="G"),
                record("202507010600,,900", purpose="SUMMARY"),
                "MEPMD02,19970819,S",
            )
        )
        flows = found.pick(None).readings
        assert (flows.delivered.wh.tolist(), flows.received.wh.tolist()) == ([1500], [250])
        said = " ".join(found.left_out)
        assert all(word in said for word in ("Register", "KVARH", "gas", "SUMMARY", "MEPMD02"))

    def test_a_meter_with_only_register_reads_uses_their_differences(self):
        reads = ("202507010500,,99980", ",,99995", ",,12")
        meter = read(record(*reads, units="KWHREG", every="00010000")).pick(None)
        assert (meter.readings.delivered.wh.tolist(), meter.is_from_register) == ([15_000, 17_000], True)

    def test_a_later_record_revises_an_earlier(self):
        resent = record("202507010600,,9", purpose="RESEND", made="202507030100")
        assert delivered_wh(lines(resent, record(FIRST))) == [9000]

    def test_days_and_months_run_from_read_to_read(self):
        days = record("202503090600,,1", "202503100500,,1", every="00010000")
        assert readings(days).delivered.seconds.tolist() == [DAY, 23 * HOUR]
        months = record("202507010500,,1", "202508030500,,1", every="01000000")
        assert readings(months).delivered.seconds.tolist() == [30 * DAY, 33 * DAY]

    def test_a_person_may_say_that_the_times_are_local(self):
        ends = ("202511020100,,1", "202511020100,,2", "202511020200,,3")
        series = read(record(*ends), mapping=UsageMapping(zone="Central")).pick(None).readings.delivered
        assert (series.start - at("2025-11-02T00:00-05:00")).tolist() == [0, HOUR, 2 * HOUR]

    def test_each_meter_comes_whole_in_one_part(self, monkeypatch):
        monkeypatch.setattr(parts, "PART_ROWS", 4)
        content = lines(*(record(f"20250701{hour}00,,1", meter=n) for hour in (10, 11) for n in range(6)))
        found = [part.meters for part in read_usage_parts(io.BytesIO(content.encode())) if part.meters]
        assert len(found) == 3
        assert [len(meter.readings.delivered) for meters in found for meter in meters.values()] == [2] * 6

    @pytest.mark.parametrize(
        ("content", "cause"),
        [
            (record(FIRST, count=2), "counts 2 readings"),
            (record(FIRST, FIRST, count=1), "counts 1 readings"),
            ("MEPMD01,19970819,S", "cut short"),
            (lines(record(FIRST), "*" + record(FIRST)), "stray characters"),
            (record(",,1"), "has no time"),
            (record("2.02507E+11,,1"), "a spreadsheet has rounded"),
            (record("202502300600,,1"), "is not a time"),
            (record(FIRST, every=""), "how long"),
            (record(FIRST, constant="0"), "not a multiplier"),
            (record(FIRST, units="PULSE", constant=""), "counts pulses"),
            (record("202507010600,,9999999", constant="9999999"), "too large"),
            (record(FIRST, commodity="W", units="CF"), "water"),
            ("MEPMD02,19970819,S", "MEPMD02"),
        ],
        ids=lambda value: value[-16:],
    )
    def test_refusal_names_the_cause(self, content, cause):
        assert cause in refusal(content)
