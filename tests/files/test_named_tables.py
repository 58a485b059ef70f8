"""Payment, price and kVAR files: whatever is sent gives a result or a refusal, and what is written is read back."""

import csv
import io
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from accounts.files import UnreadableFile

from .readers import HEADER, NODE, READERS, ROWS, TODAY
from .samples import lines, unzipped, workbook, zipped
from .test_fuzz import edited, fuzz

TABLE = lines(HEADER, *ROWS)
PARTS = unzipped(workbook(data=[line.split(",") for line in TABLE.splitlines()]))
SHEET = "xl/worksheets/sheet1.xml"
DAYS = st.dates(TODAY - timedelta(days=366), TODAY)


@st.composite
def damaged(draw, content):
    first = draw(st.integers(0, len(content)))
    return content[:first] + draw(st.binary(max_size=4)) + content[first + draw(st.integers(0, 4)) :]


ANY_FILE = {
    "bytes": st.binary() | st.binary().map(lines(HEADER).encode().__add__),
    "edited text": edited(TABLE).map(str.encode),
    "damaged text": damaged(TABLE.encode()) | damaged(TABLE.encode("utf-16")),
    "edited workbook": edited(PARTS[SHEET].decode()).map(lambda sheet: zipped(PARTS | {SHEET: sheet})),
}


def message_of(read, content):
    try:
        read(content)
    except UnreadableFile as refusal:
        return refusal.message
    return "It was read."


@pytest.mark.parametrize("kind", ANY_FILE)
@fuzz
@given(data=st.data())
def test_any_file_is_read_or_refused_in_a_sentence(kind, data):
    content = data.draw(ANY_FILE[kind])
    for read in READERS.values():
        message = message_of(read, content)
        assert message.isprintable()
        assert 10 < len(message) < 800


@st.composite
def saved(draw, header, rows):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=draw(st.sampled_from(",;\t|")), quoting=draw(st.sampled_from([0, 1])))
    writer.writerows([header.split(","), *rows])
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


@fuzz
@given(
    st.lists(st.tuples(st.decimals("0.01", "999999", places=2), DAYS, st.text('aé ,;"\n').map(str.strip)), min_size=1),
    st.data(),
)
def test_payments_come_back(payments, data):
    rows = [("1000000001", f"R{number}", *payment) for number, payment in enumerate(payments)]
    found = READERS["payment"](data.draw(saved("account,reference,amount,date,payer", rows)))
    assert [(row.account, row.reference, row.amount, row.paid_date, row.payer) for row in found] == rows


@fuzz
@given(st.dictionaries(st.integers(480_000, 500_000), st.decimals(-9999, 9999, places=4), min_size=2), st.data())
def test_prices_come_back(prices, data):
    rows = [
        (f"{datetime.fromtimestamp((hour + 1) * 3600, UTC):%Y-%m-%d %H:%M:%S}", *each)
        for hour, price in prices.items()
        for each in (("OTHER", 1), (NODE, price))
    ]
    found = READERS["price"](data.draw(saved("GMTIntervalEnd,Settlement Location,LMP", rows)))
    assert found == {hour * 3600: price for hour, price in prices.items()}


@fuzz
@given(
    st.dictionaries(st.tuples(st.sampled_from(["M1", "007"]), DAYS), st.decimals(0, 10**6, places=3), min_size=1),
    st.data(),
)
def test_kvar_reads_come_back(reads, data):
    assert READERS["kVAR"](data.draw(saved("meter,date,kVAR", [(*key, kvar) for key, kvar in reads.items()]))) == reads


def test_a_mistyped_node_is_not_taken_for_another():
    content = lines(HEADER, ROWS[0], ROWS[1].replace(NODE, "AEPM_CSW5")).encode()
    assert f"no price for {NODE}, though row 3 has one for 'AEPM_CSW5'" in message_of(READERS["price"], content)


def test_a_price_may_have_its_minus_sign_last():
    assert set(READERS["price"](TABLE.replace("31.25", "31.25-").encode()).values()) == {Decimal("-31.25")}


def test_a_total_under_kvar_reads_is_passed_over():
    content = lines("meter,date,kVAR", "TOTAL 1,2026-07-01,5", "Total,,5").encode()
    assert READERS["kVAR"](content) == {("TOTAL 1", date(2026, 7, 1)): 5}


def test_a_nul_which_postgresql_cannot_store_is_refused():
    content = lines(HEADER, *ROWS * 50, ROWS[0].replace("R1", "R\0")).encode()
    assert "Row 102, column 'reference'" in message_of(READERS["payment"], content)


def test_both_encodings_in_one_file():
    rows = (b"1,5,2026-07-01,R," + name for name in ("Peña’s".encode("cp1252"), "Peña’s".encode()))
    found = READERS["payment"](b"\n".join([b"account,amount,date,reference,payer", *list(rows) * 500]))
    assert {row.payer for row in found} == {"Peña’s"}
