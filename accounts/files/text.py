"""Bytes to text."""

import codecs
import io
from collections.abc import Callable
from typing import IO, TextIO

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
ESCAPED_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def open_text(file: IO[bytes], on_read: Callable[[int], None] | None = None) -> TextIO:
    """The file's text from its beginning. `on_read` is told the position now and then."""
    file.seek(0)
    encoding = _encoding(file.read(256))
    file.seek(0)
    errors = "windows-1252-fallback" if encoding == "utf-8-sig" else "replace"
    return io.TextIOWrapper(io.BufferedReader(_Borrowed(file, on_read), 2**18), encoding, errors, newline=None)


def _encoding(head: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 3:
            return encoding
    return "utf-8-sig"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Goes on to the end of the bytes at hand, since a call for each accent would be slow."""
    assert isinstance(error, UnicodeDecodeError)
    first = error.object[error.start : error.end].decode("cp1252", "replace")
    rest, used = codecs.utf_8_decode(error.object[error.end :], "surrogateescape")
    return first + rest.translate(ESCAPED_BYTES), error.end + used


# What is not UTF-8 was saved by an American Windows. Falling back byte by byte needs no second pass
# over the file, whose first accent may be in its last row.
codecs.register_error("windows-1252-fallback", _as_windows_1252)


class _Borrowed(io.RawIOBase):
    """Reads someone else's file, which a text wrapper would otherwise close."""

    def __init__(self, file: IO[bytes], on_read: Callable[[int], None] | None) -> None:
        self._file = file
        self._on_read = on_read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        if self._on_read:
            self._on_read(self._file.tell())
        return len(data)
