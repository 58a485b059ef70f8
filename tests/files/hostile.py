"""Files made to exhaust a reader. Each is built when it is called for."""

import io
import zipfile
from functools import cache

from .readers import HEADER, ROWS
from .samples import lines, unzipped, workbook, zipped

MB = 10**6
TABLE = lines(HEADER, *ROWS).encode()
SHEET = "xl/worksheets/sheet1.xml"
LAUGHS = b'<!DOCTYPE a [<!ENTITY e0 "ha">%s]>' % b"".join(
    b'<!ENTITY e%d "%s">' % (n + 1, b"&e%d;" % n * 10) for n in range(10)
)


def filled(piece, before=b"", after=b"", size=20 * MB):
    return before + piece * ((size - len(before + after)) // len(piece)) + after


@cache
def bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("a", "w") as member:
        for _ in range(250):
            member.write(b"\n" * MB)
    return file.getvalue()


def understated(content):
    """The zip, claiming that its one member unpacks to a kilobyte."""
    size = zipfile.ZipFile(io.BytesIO(content)).infolist()[0].file_size
    return content.replace(size.to_bytes(4, "little"), (1000).to_bytes(4, "little"))


def nested_zips(depth):
    return zipped({"inner.zip": nested_zips(depth - 1)}) if depth else TABLE


def xlsx(rows=b"", prolog=b"", **parts):
    """Stored as it is, so that the refusal is not for how tightly it packs."""
    members = unzipped(workbook(data=[line.split(",") for line in (HEADER, *ROWS)]))
    members[SHEET] = prolog + members[SHEET].replace(b"</sheetData>", rows + b"</sheetData>")
    return zipped(members | {f"xl/{name}.xml": content for name, content in parts.items()}, zipfile.ZIP_STORED)


def ods():
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    return zipped({"META-INF/manifest.xml": "<manifest/>", "content.xml": row})


# Each with the words that its refusal must have.
TABLES = {
    "too large": (lambda: bytes(200 * MB + 1), "larger than the limit"),
    "one line of 20 MB": (lambda: filled(b"x"), "header"),
    "a row of 20 MB": (lambda: filled(b"x", TABLE), "too long for a row"),
    "a million headings": (lambda: HEADER.encode() + b",x" * MB + b"\n" + TABLE, "too long for a row|header"),
    "a million cells in a row": (lambda: TABLE + b"1," * MB, "too long for a row"),
    "a row that spans millions of lines": (lambda: filled(b'"a\n",', TABLE), "quotation mark"),
    "nothing but line ends": (lambda: filled(b"\n", TABLE), "empty rows"),
    "every value different": (
        lambda: b"GMTIntervalEnd,Settlement Location,LMP\n" + b"".join(b"%x," % n * 2 + b"%x\n" % n for n in range(MB)),
        "different values",
    ),
    "bytes that are not UTF-8": (lambda: filled(b"\xe9" * 99 + b"\n", TABLE, b'"', MB), "quotation mark"),
    "an over-compressed zip": (bomb, "unpacks to"),
    "a zip that understates its size": (lambda: understated(bomb()), "damaged"),
    "zips in zips": (lambda: nested_zips(50), "another zip"),
    "a zip of many files": (lambda: zipped({str(n): "" for n in range(10_000)}), "thousands of files"),
    "ods with repeated cells": (ods, "OpenDocument"),
    "xlsx with a cell in the last corner": (lambda: xlsx(b'<row><c r="XFD1048576"><v>1</v></c></row>'), "too large"),
    "xlsx with a cell far down": (lambda: xlsx(b'<row><c r="J499999"><v>1</v></c></row>'), "too large"),
    "xlsx with a million columns": (lambda: xlsx(b"<row>" + b"<c><v>1</v></c>" * MB + b"</row>"), "too large"),
    "xlsx with millions of empty cells": (lambda: xlsx(b"<row>" + b"<c/>" * 4 * MB + b"</row>"), "too large"),
    "xlsx that repeats a long text": (
        lambda: xlsx(
            b'<row><c t="s"><v>0</v></c></row>' * 1999, sharedStrings=f"<sst><si><t>{'x' * 100_000}</t></si></sst>"
        ),
        "too large",
    ),
    "xlsx that repeats a wide text": (
        lambda: xlsx(
            b'<row><c t="s"><v>0</v></c></row>' * 1999, sharedStrings=f"<sst><si><t>{'😀' * 100_000}</t></si></sst>"
        ),
        "too large",
    ),
    "xlsx with entities": (lambda: xlsx(b"<row><c><v>&e10;</v></c></row>", LAUGHS), "DOCTYPE"),
    "xlsx nested deeply": (lambda: xlsx(b"<a>" * MB), "nested"),
}
XML = {
    "entities": (lambda: LAUGHS + b"<a>&e10;</a>", "DOCTYPE"),
    "entities in UTF-16": (lambda: (LAUGHS + b"<a>&e10;</a>").decode().encode("utf-16"), "DOCTYPE"),
    "an outside entity": (lambda: b'<!DOCTYPE a [<!ENTITY e SYSTEM "other.xml">]><a>&e;</a>', "DOCTYPE"),
    "nested deeply": (lambda: filled(b"<a>"), "nested"),
    "a text of 20 MB": (lambda: filled(b"x", b"<feed>"), "over 1 MB"),
    "a comment of 20 MB": (lambda: filled(b"x", b"<feed><!--"), "over 1 MB"),
    "a million attributes": (lambda: b"<feed " + b"".join(b'a%d="" ' % n for n in range(MB)) + b"/>", "over 1 MB"),
    "millions of elements": (lambda: filled(b"<a/>", b"<feed>", b"</feed>"), "mass of tags"),
}
