"""Files made to exhaust us are refused by name, in a process that has little memory to spare."""

import io
import os
import re
import resource
import struct
import zlib
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from accounts.refusals import Refusal
from billing.tariffs.toml import from_toml
from programs.medical.documents import extension_of

from .hostile import MB, TABLE, TABLES, XML, xlsx
from .readers import READERS

SPARE_BYTES = 200 * MB
# Not a measure of speed: it ends a reader that would never end.
MOST_CPU_SECONDS = 60
SLOW = ("nothing but line ends", "every value different")
MEMORY_IN_USE = Path("/proc/self/statm")

pytestmark = pytest.mark.skipif(not MEMORY_IN_USE.exists(), reason="needs Linux, to cap a process's memory")


def under_a_cap(function, *args):
    """What came of the call. It runs in a child, because a failed allocation in Rust or C ends the process."""
    hear, tell = os.pipe()
    if not (child := os.fork()):
        try:
            cap = int(MEMORY_IN_USE.read_text().split()[0]) * resource.getpagesize() + SPARE_BYTES
            resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
            resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_SECONDS, MOST_CPU_SECONDS))
            function(*args)
            os.write(tell, b"accepted")
        except Refusal as refusal:
            os.write(tell, f"refused: {refusal}".encode())
        except Exception as error:
            os.write(tell, type(error).__name__.encode())
        finally:
            os._exit(0)
    os.close(tell)
    with os.fdopen(hear) as pipe:
        outcome = pipe.read()
    os.waitpid(child, 0)
    return outcome or "died"


def assert_refused(outcome, cause):
    assert re.match(f"refused: .*({cause})", outcome), outcome


def test_the_cap_holds():
    assert under_a_cap(bytearray, 2 * SPARE_BYTES) == "MemoryError"


@pytest.mark.parametrize("reader", READERS)
def test_the_files_are_readable_without_their_harm(reader):
    assert [under_a_cap(READERS[reader], content) for content in (TABLE, xlsx())] == ["accepted"] * 2


@pytest.mark.parametrize("name", TABLES)
def test_every_reader_refuses(name):
    build, cause = TABLES[name]
    content = build()
    # These take a second or two, in code that all share. The price reader has the loosest limits.
    for reader in ("price",) if name in SLOW else READERS:
        assert_refused(under_a_cap(READERS[reader], content), cause)


@pytest.mark.parametrize("name", XML)
def test_xml(name):
    build, cause = XML[name]
    content = build()
    for reader, read in READERS.items():
        assert_refused(under_a_cap(read, content), cause if reader == "usage" else "No header row")


def test_the_farthest_cell_that_is_allowed_fits():
    assert under_a_cap(READERS["price"], xlsx(b'<row><c r="J200000"><v>1</v></c></row>')) == "accepted"


TARIFFS = {
    "nested too deeply": "a = " + "[" * 100_000,
    "Line 2 has over 200 dots": "\n" + "a." * 90_000 + "a = 1",
    "far too large": "a = " + "9" * 100_000,
    "numbers is far too large": "a = 1e" + "9" * 30,
}


@pytest.mark.parametrize("cause", TARIFFS)
def test_a_tariff(cause):
    assert_refused(under_a_cap(from_toml, TARIFFS[cause]), cause)


def png(width, height, *chunks):
    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in (header, *chunks, b"IEND")
    )


def jpeg(width, height):
    Image.new("L", (7, 9)).save(file := io.BytesIO(), "JPEG")
    return file.getvalue().replace(struct.pack(">HH", 9, 7), struct.pack(">HH", height, width), 1)


PIXELS = b"IDAT" + zlib.compress(bytes(100))
PHOTOS = {
    "over 10 MB": lambda: png(9, 9, PIXELS) + bytes(10 * MB),
    "megapixels": lambda: png(13_000, 13_000, PIXELS),
    "120 megapixels": lambda: jpeg(65_000, 65_000),
    "not a whole PDF": lambda: png(9, 9, *[b"zTXt%d\0\0" % n + zlib.compress(bytes(MB)) for n in range(300)], PIXELS),
    "not a whole PDF or photo": lambda: png(9, 9),
}


@pytest.mark.parametrize("cause", PHOTOS)
def test_a_medical_certificate(cause):
    assert_refused(under_a_cap(extension_of, SimpleUploadedFile("form", PHOTOS[cause]())), cause)


def test_a_large_photo_is_accepted_without_being_unpacked():
    for content in png(12_000, 9_000, PIXELS), jpeg(12_000, 9_000):
        assert under_a_cap(extension_of, SimpleUploadedFile("form", content)) == "accepted"
