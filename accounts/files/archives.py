"""Zip archives, which workbooks are too."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from .errors import UnreadableFile, listed, spell_size

MAX_DIRECTORY_BYTES = 2**18
# Text seldom packs tighter than 50 to 1. Below a megabyte the ratio does no harm.
MAX_RATIO = 200
HARMLESS_BYTES = 2**20

ENCRYPTED = 0x1
DIRECTORY_SIZE = re.compile(rb"PK\x05\x06.{8}(?!\xff{4})(.{4})|PK\x06\x06.{36}(.{8})", re.DOTALL)
CLUTTER = re.compile(
    r"(^|/)(__macosx/|\.[^./]|~\$|thumbs\.db$|desktop\.ini$|readme[^/]*$)|\.(xslt?|xsd|css|js)$|/$", re.IGNORECASE
)


def is_archive(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def open_archive(file: IO[bytes], max_bytes: int) -> ZipFile:
    """An archive that is safe to unpack: `zipfile` yields no more than the sizes that are checked here."""
    _check_directory(file)
    with _refusing_damage():
        archive = ZipFile(file)
    members = archive.infolist()
    if any(member.flag_bits & ENCRYPTED for member in members):
        raise UnreadableFile("The zip is encrypted. Unzip it with its password and send the file inside.")
    if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
        raise UnreadableFile("The zip uses an unusual kind of compression. Unzip it and send the file inside.")
    unpacked = unpacked_size(archive)
    if unpacked > max_bytes:
        raise UnreadableFile(f"The file unpacks to more than the limit of {spell_size(max_bytes)}. Send it in parts.")
    if unpacked > max(HARMLESS_BYTES, MAX_RATIO * file.seek(0, io.SEEK_END)):
        raise UnreadableFile(f"The file unpacks to over {MAX_RATIO} times its size. Send it unzipped, or as CSV.")
    return archive


def unpacked_size(archive: ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def data_files(archive: ZipFile) -> list[ZipInfo]:
    return [member for member in archive.infolist() if not CLUTTER.search(member.filename)]


def only_data_file(archive: ZipFile) -> ZipInfo:
    members = data_files(archive)
    if not members:
        raise UnreadableFile("The zip has no data file in it.")
    if len(members) > 1:
        names = listed([member.filename for member in members])
        raise UnreadableFile(f"The zip holds {len(members)} files: {names}. Unzip it and send one at a time.")
    return members[0]


def unpack(archive: ZipFile, member: ZipInfo, target: IO[bytes]) -> None:
    for chunk in _chunks(archive, member):
        target.write(chunk)


def opening(archive: ZipFile, member: ZipInfo, size: int) -> bytes:
    with _refusing_damage(), archive.open(member) as source:
        return source.read(size)


def _chunks(archive: ZipFile, member: ZipInfo) -> Iterator[bytes]:
    # Apart from the writing, so that our own full disk is not blamed on the zip.
    with _refusing_damage(), archive.open(member) as source:
        while chunk := source.read(2**20):
            yield chunk


def _check_directory(file: IO[bytes]) -> None:
    """`zipfile` loads the whole list of members before it can be asked how long that is."""
    file.seek(max(0, file.seek(0, io.SEEK_END) - 2**17))
    for plain, zip64 in DIRECTORY_SIZE.findall(file.read()):
        if int.from_bytes(plain or zip64, "little") > MAX_DIRECTORY_BYTES:
            raise UnreadableFile("The zip holds thousands of files. Unzip it and send one at a time.")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, OverflowError, ValueError) as error:
        raise UnreadableFile("The zip or workbook is damaged or cut short. Download or save it again.") from error
