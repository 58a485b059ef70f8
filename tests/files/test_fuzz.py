"""Whatever is sent, the answer is sound readings or a refusal."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.files import UnreadableFile
from accounts.usage.readings import LARGEST_READING_WH

from .samples import OPOWER, TEXAS, channel, feed, interval, lines, read, unzipped, usage_point, workbook, zipped

fuzz = settings(derandomize=True, deadline=None, max_examples=80)

TEXTS = {
    "starts": lines("meter,start,kWh", *(f"A,2025-11-02 0{hour}:00,-1.5" for hour in (0, 1, 1, 2)), "B,2025-11-03,1"),
    "opower": lines(OPOWER + ",UNITS", *(f"Electric,3/9/25,{hour}:00,{hour}:59,1,$1,,kWh" for hour in (1, 2, 3))),
    "texas": lines(
        TEXAS, *(f"'1,11/06/2022,11/07/2022,{span},.1,A,Consumption" for span in ("1:45,2:00", "2:00,1:15"))
    ),
    "xml": feed(usage_point(), channel("a", interval(0, 1, 8), interval(1, 2), powerOfTenMultiplier=3)),
}
PARTS = unzipped(workbook(usage=[line.split(",") for line in TEXTS["starts"].splitlines()]))
TOKENS = st.text(max_size=5) | st.sampled_from(
    [
        *("", "0", "-1", "19", "9" * 15, "9" * 30, "1e17", "1,234", "²", "٣", '"', "\n", ",", "\x00", "<a>", "Total"),
        *("24:00", "00:00Z", "01:30", "2099-12-31", "9999-12-31", "1/2/25", "31.1.25", "therms", "end", "Generation"),
    ]
)


@st.composite
def edited(draw, text):
    pieces = re.split(r'([,<>"\n ])', text)
    for _ in range(draw(st.integers(1, 3))):
        pieces[2 * draw(st.integers(0, len(pieces) // 2))] = draw(TOKENS | st.sampled_from(pieces))
    return "".join(pieces)


def is_sound_or_refused(content):
    try:
        meters = read(content).meters.values()
    except UnreadableFile as refusal:
        return refusal.message.isprintable() and len(refusal.message) < 800
    return all(
        len(series) == len(rows)
        and (series.seconds >= 300).all()
        and (series.end[:-1] <= series.start[1:]).all()
        and ((series.wh >= 0) & (series.wh <= LARGEST_READING_WH)).all()
        for meter in meters
        for series, rows in (
            (meter.readings.delivered, meter.delivered_rows),
            (meter.readings.received, meter.received_rows),
        )
    )


@pytest.mark.parametrize("name", TEXTS)
@fuzz
@given(data=st.data())
def test_edited_text(name, data):
    assert is_sound_or_refused(data.draw(edited(TEXTS[name])))


@fuzz
@given(st.sampled_from(["xl/workbook.xml", "xl/worksheets/sheet1.xml", "xl/_rels/workbook.xml.rels"]), st.data())
def test_edited_workbook(part, data):
    assert is_sound_or_refused(zipped(PARTS | {part: data.draw(edited(PARTS[part].decode()))}))


@fuzz
@given(st.data(), st.binary(min_size=1, max_size=4))
def test_damaged_zip(data, damage):
    content = zipped({"usage.csv": TEXTS["starts"]})
    position = data.draw(st.integers(0, len(content)))
    assert is_sound_or_refused(content[:position] + damage + content[position + len(damage) :])


@fuzz
@given(st.lists(st.tuples(st.integers(0, 36), st.integers(1, 12)), min_size=1, max_size=12))
def test_every_row_of_a_tangle_is_kept_or_reported(spans):
    times = [f"{step // 12}:{step % 12 * 5:02}" for step in range(49)]
    content = lines("date,start,end,Wh", *(f"2025-07-01,{times[at]},{times[at + steps]},1" for at, steps in spans))
    found = read(content)
    accounted = [*found.pick(None).delivered_rows.tolist(), *(entry.row for entry in found.ignored)]
    assert sorted(accounted) == list(range(2, len(spans) + 2))
    assert is_sound_or_refused(content)
