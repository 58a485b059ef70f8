import io
import pickle
import zipfile
from datetime import date, datetime, time

import pytest

from accounts.files import UnreadableFile, uploads
from accounts.usage.formats import read_usage_file

from .samples import HOUR, JULY_1, OPOWER, lines, read, readings, refusal, unzipped, workbook, zipped

CSV = lines("start,delivered_kwh", "2025-07-01 00:00,0.5", "2025-07-01 01:00,1.25")
ROWS = [(JULY_1, JULY_1 + HOUR, 500, False), (JULY_1 + HOUR, JULY_1 + 2 * HOUR, 1250, False)]
MIDNIGHT = datetime.fromisoformat("2025-07-01")
CELLS = [["start", "delivered_kwh"], [MIDNIGHT, 0.5], [MIDNIGHT.replace(hour=1), 1.25]]
XLSX = workbook(usage=CELLS)
SHEET = "xl/worksheets/sheet1.xml"


def with_row(row, **parts):
    members = unzipped(XLSX)
    members[SHEET] = members[SHEET].replace(b"</sheetData>", row + b"</sheetData>")
    return zipped(members | {f"xl/{name}.xml": content for name, content in parts.items()})


SAVED = {
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "windows-1252": ("Café’s usage\n" + CSV).encode("cp1252"),
    "old mac line ends": CSV.replace("\n", "\r"),
    "tabs": CSV.replace(",", "\t"),
    "semicolons and decimal commas": "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
    "capitals and padding": CSV.upper().replace(",", " , "),
    "empty rows and columns": CSV.replace("\n", ",,\n\n,,,\n"),
    "title": '"My usage, July"\nStart,July 1\n' + CSV,
    "zip": zipped({"a/": "", "a/usage.txt": CSV, "__MACOSX/a/._usage.txt": "x", "a/.DS_Store": "x"}),
    "xlsx": XLSX,
    "xlsx with notes first": workbook(notes=[["Hello"]], empty=[], usage=CELLS),
    "xlsx with a far cell that is only formatted": with_row(b'<row r="1048576"><c r="XFD1048576" s="0"/></row>'),
    "zipped xlsx": zipped({"usage.xlsx": XLSX}),
}


@pytest.mark.parametrize("name", SAVED)
def test_reads_alike_however_it_was_saved(name):
    assert readings(SAVED[name]).delivered.rows() == ROWS


def encrypted():
    content = bytearray(zipped({"usage.csv": CSV}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


REFUSED = {
    "empty": b" \n",
    "PDF": b"%PDF-1.7",
    ".xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "image": b"\x89PNG\r\n\x1a\n",
    "binary": bytes(range(256)),
    "web page": b"<!DOCTYPE html><html></html>",
    "Word": zipped({"word/document.xml": ""}),
    "no data file": zipped({}),
    "'a.csv', 'b.csv'": zipped({"a.csv": CSV, "b.csv": CSV}),
    "another zip": zipped({"inner.zip": zipped({"usage.csv": CSV})}),
    "encrypted": encrypted(),
    "unusual kind of compression": zipped({"usage.csv": CSV}, zipfile.ZIP_BZIP2),
    "times its size": zipped({"usage.csv": "\n" * 2**21}),
    "thousands of files": zipped({f"{n:0200}": "" for n in range(2000)}),
    "cut short": zipped({"usage.csv": CSV})[:-30],
    "Row 4 has a quotation mark": CSV + '"2025-07-01 02:00,1\n2025-07-01 03:00,1\n',
    "Row 2 has more cells": CSV.replace(".", ","),
    "Line 4 is too long": CSV + "x" * 70_000,
    "DOCTYPE": '<!DOCTYPE feed [<!ENTITY a "b">]><feed>&a;</feed>',
    "nested": "<a>" * 100,
    "one XML tag": '<feed a="' + "x" * 2**21,
    "text of one XML element": "<feed>" + "x" * 2**21,
    "different names": "<feed>" + "".join(f"<a{n}/>" for n in range(6000)),
    "Line 3: the XML is damaged": "\n<feed>\n</entry>",
    "'june', 'july' both hold data": workbook(june=CELLS, july=CELLS),
    "farthest value": with_row(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
    "stray cells": with_row(b'<row r="1000000">' + b"<c><v>1</v></c>" * 9 + b"</row>"),
    "workbook is too large": with_row(
        b'<row><c t="s"><v>0</v></c></row>' * 2001, sharedStrings=f"<sst><si><t>{'x' * 100_000}</t></si></sst>"
    ),
    "workbook is damaged": zipped({"xl/workbook.xml": "<workbook/>"}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_the_cause(cause):
    assert cause in refusal(REFUSED[cause])


def test_the_size_limit_holds_packed_and_unpacked():
    assert read(CSV, max_bytes=len(CSV)).format == "CSV"
    assert "larger than the limit of 50 bytes" in refusal(CSV, max_bytes=50)
    assert "unpacks to more than the limit" in refusal(zipped({"usage.csv": CSV + "\n" * 1000}), max_bytes=1000)


def test_the_row_limit_counts_empty_rows(monkeypatch):
    monkeypatch.setattr(uploads, "SHEET_ROWS", 0)
    assert read(CSV + "\n" * 7, max_bytes=200).format == "CSV"
    assert "more than 10 rows" in refusal(CSV + "\n" * 8, max_bytes=200)


def test_only_csv_may_pass_the_usual_size(monkeypatch):
    monkeypatch.setattr(uploads, "MAX_BYTES", 50)
    assert read(CSV, max_bytes=10**6).format == "CSV"
    assert "Only CSV" in refusal(XLSX, max_bytes=10**6)
    assert "Only CSV" in refusal(f"<feed>{CSV}</feed>", max_bytes=10**6)


def test_workbook_cells_keep_their_row_and_their_decimal_value():
    rows = [[], [], OPOWER.split(","), ["Electric usage", date(2025, 7, 1), time(0), time(0, 59), 1.0005]]
    meter = read(workbook(usage=[[None, *row] if row else row for row in rows])).pick(None)
    # As a float, 1.0005 is a little less than that, and would round down.
    assert meter.readings.delivered.rows() == [(JULY_1, JULY_1 + HOUR, 1001, False)]
    assert meter.delivered_rows.tolist() == [4]


def test_progress_rises_to_one_and_the_file_stays_open():
    file, fractions = io.BytesIO((CSV + (" " * 999 + "\n") * 800).encode()), []
    read_usage_file(file, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert 0 < fractions[0] < fractions[-1] == 1
    assert not file.closed


def test_a_refusal_can_cross_to_another_process():
    copy = pickle.loads(pickle.dumps(UnreadableFile("No.")))
    assert (copy.code, copy.message) == ("unreadable_file", "No.")
