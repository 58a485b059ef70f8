"""Telling what an uploaded file is, by its content. Its name is never asked."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO, Literal, TextIO
from zipfile import ZipFile, ZipInfo

from accounts.upload_limits import MB

from . import archives, delimited, workbooks
from .errors import UnreadableFile, WrongFile, spell_size
from .markup import Element, read_elements
from .tables import SHEET_ROWS, IsHeader, Rows, Table, find_table, table_at
from .text import open_text

MAX_BYTES = 200 * MB
# Time goes by the row and the element, so a file of tiny ones would take far longer than any real one.
BYTES_FOR_A_ROW = 20
BYTES_FOR_AN_ELEMENT = 10

Kind = Literal["csv", "xlsx", "xml"]
Progress = Callable[[float], None]

OTHER_FORMATS: dict[bytes | tuple[bytes, ...], str] = {
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls) or a workbook with a password",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*", b"RIFF"): "an image",
    (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"BZh9", b"\xfd7zXZ"): "an archive other than a zip",
}
OTHER_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "META-INF/manifest.xml": "an OpenDocument file",
    "Index/Document.iwa": "a Numbers or Pages document",
}
WEB_PAGE = re.compile(r"(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)?<(!doctype\s+html|html|table)\b", re.IGNORECASE)
OPENING = 4096
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")


@dataclass(frozen=True, slots=True)
class Upload:
    """An open file. Ask XML for its `elements`, and the other kinds for a `table`."""

    kind: Kind
    _content: IO[bytes] | ZipFile
    _max_rows: int
    _progress: Progress

    def elements(self) -> Iterator[Element]:
        return read_elements(self._text(), BYTES_FOR_AN_ELEMENT)

    def table(self, is_header: IsHeader) -> Table | None:
        """The rows below the first one that passes for a header, if any near the top does."""
        if isinstance(self._content, ZipFile):
            return workbooks.find_sheet(self._content, is_header, self._max_rows, self._progress)
        if separator := delimited.find_separator(open_text(self._content), is_header):
            return find_table(delimited.read_rows(self._text(), separator), is_header, self._max_rows, separator)
        return None

    def opening(self) -> str:
        """The first few thousand characters of a text file."""
        assert not isinstance(self._content, ZipFile)
        return open_text(self._content).read(OPENING)

    def rows(self, separator: str) -> Iterator[Rows]:
        """Every row of a text file whose records have no header and differ in length."""
        return delimited.read_rows(self._text(), separator)

    def head(self) -> Rows:
        """The first rows, whatever they hold."""
        if isinstance(self._content, ZipFile):
            return workbooks.read_head(self._content)
        return delimited.read_head(open_text(self._content))[0]

    def table_at(self, header_row: int) -> Table | None:
        """The rows below that one, whatever it holds. Row 0 is for a table with no header."""
        width = max(map(len, self.head()[header_row:]), default=0)
        if isinstance(self._content, ZipFile):
            return table_at(
                workbooks.read_fullest_sheet(self._content, self._progress), header_row, width, self._max_rows
            )
        separator = delimited.read_head(open_text(self._content))[1]
        return table_at(delimited.read_rows(self._text(), separator), header_row, width, self._max_rows, separator)

    def _text(self) -> TextIO:
        assert not isinstance(self._content, ZipFile)
        size = self._content.seek(0, io.SEEK_END)
        return open_text(self._content, lambda position: self._progress(position / size))


@contextmanager
def open_upload(file: IO[bytes], *, max_bytes: int = MAX_BYTES, progress: Progress | None = None) -> Iterator[Upload]:
    """Open a seekable file, or the one data file in a zip. `max_bytes` also bounds what it unpacks to."""
    _check_size(file, max_bytes)
    with ExitStack() as stack:
        archive = _as_archive(file, max_bytes)
        if archive and not workbooks.is_workbook(archive):
            file = stack.enter_context(SpooledTemporaryFile(max_size=2**24))
            archives.unpack(archive, archives.only_data_file(archive), file)
            archive = _as_workbook(file, max_bytes)
        kind: Kind = "xlsx" if archive else _kind_of_text(file)
        if kind != "csv" and (archives.unpacked_size(archive) if archive else file.seek(0, io.SEEK_END)) > MAX_BYTES:
            raise UnreadableFile(f"Only CSV may be over {spell_size(MAX_BYTES)}. Send it as CSV, or in parts.")
        max_rows = max(SHEET_ROWS, max_bytes // BYTES_FOR_A_ROW)
        yield Upload(kind, archive or file, max_rows, progress or (lambda _: None))


class Zip:
    """A download of several files. `members` may hold data, and `passed_over` says why each of the rest cannot."""

    def __init__(self, archive: ZipFile, max_bytes: int) -> None:
        self._archive = archive
        self._max_bytes = max_bytes
        self._room = max_bytes
        self.members: list[ZipInfo] = []
        self.passed_over: dict[str, UnreadableFile] = {}
        data_files = archives.data_files(archive)
        names = {member.filename for member in data_files}
        self.clutter = [name for name in archive.namelist() if name not in names and not name.endswith("/")]
        for member in data_files:
            try:
                _check_opening(archives.opening(archive, member, OPENING))
            except WrongFile as refusal:
                self.passed_over[member.filename] = refusal
            else:
                self.members.append(member)

    @contextmanager
    def unpacked(self, member: ZipInfo) -> Iterator[IO[bytes]]:
        with SpooledTemporaryFile(max_size=2**24) as file:
            archives.unpack(self._archive, member, file)
            workbook = _as_workbook(file, self._max_bytes)
            # Workbooks are zips too, so each could unpack to the whole of the limit.
            self._room -= archives.unpacked_size(workbook) if workbook else member.file_size
            if self._room < 0:
                limit = spell_size(self._max_bytes)
                raise UnreadableFile(f"The file unpacks to more than the limit of {limit}. Send it in parts.")
            yield file


def open_zip(file: IO[bytes], *, max_bytes: int = MAX_BYTES) -> Zip | None:
    """None unless the file is a zip, other than a workbook."""
    _check_size(file, max_bytes)
    archive = _as_archive(file, max_bytes)
    return None if archive is None or workbooks.is_workbook(archive) else Zip(archive, max_bytes)


def files_in(file: IO[bytes], *, max_bytes: int) -> Iterator[tuple[str, IO[bytes]]]:
    """Give each file in a zip, with its name. Any other file is given as it is, with no name."""
    archive = _as_archive(file, max_bytes)
    if archive is None or workbooks.is_workbook(archive) or not archives.data_files(archive):
        yield "", file
        return
    for member in archives.data_files(archive):
        with SpooledTemporaryFile(max_size=2**24) as unpacked:
            archives.unpack(archive, member, unpacked)
            _as_workbook(unpacked, max_bytes)
            yield member.filename, unpacked


def _check_size(file: IO[bytes], max_bytes: int) -> None:
    if file.seek(0, io.SEEK_END) > max_bytes:
        raise UnreadableFile(f"The file is larger than the limit of {spell_size(max_bytes)}. Send it in parts.")


def _check_opening(opening: bytes) -> None:
    """Refuse what its first bytes show to be neither text that may hold data, nor a workbook."""
    _check_signature(opening)
    if not archives.is_archive(opening):
        _kind_of_text(io.BytesIO(opening))


def _check_signature(head: bytes) -> None:
    for signature, description in OTHER_FORMATS.items():
        if head.startswith(signature):
            raise _not_read(description)


def _as_workbook(unpacked: IO[bytes], max_bytes: int) -> ZipFile | None:
    """What comes out of a zip may be a workbook, but no other kind of zip."""
    archive = _as_archive(unpacked, max_bytes)
    if archive and not workbooks.is_workbook(archive):
        raise WrongFile("The zip holds another zip. Unzip it and send the data file itself.")
    return archive


def _as_archive(file: IO[bytes], max_bytes: int) -> ZipFile | None:
    file.seek(0)
    head = file.read(8)
    _check_signature(head)
    if not archives.is_archive(head):
        return None
    archive = archives.open_archive(file, max_bytes)
    for name in archive.namelist():
        if name in OTHER_DOCUMENTS:
            raise _not_read(OTHER_DOCUMENTS[name])
    return archive


def _kind_of_text(file: IO[bytes]) -> Kind:
    head = open_text(file).read(OPENING).lstrip("\ufeff \t\n")
    if not head:
        raise WrongFile("The file is empty.")
    if CONTROL_CHARACTER.search(head):
        raise _not_read("a binary file")
    if WEB_PAGE.match(head):
        raise _not_read("a web page")
    return "xml" if head.startswith("<") else "csv"


def _not_read(description: str) -> UnreadableFile:
    return WrongFile(f"This is {description}, which we cannot read. Download or save the data as CSV or .xlsx.")
