"""XML as a stream of elements: no DTD, so no entities and no network, and no tree to fill memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TextIO
from xml.parsers import expat

from .errors import UnreadableFile

MAX_DEPTH = 40
MAX_NAMES = 5_000
MAX_TOKEN = 2**20
CHUNK = 2**16


@dataclass(slots=True)
class Element:
    """Names are local: exports disagree on namespaces, and mean the same."""

    name: str
    parent: str
    attributes: dict[str, str]
    line: int
    text: str = ""


def read_elements(text: TextIO, bytes_for_each: int = 0) -> Iterator[Element]:
    """Each element as it closes, so children come before their parent. On average they must take `bytes_for_each`."""
    names: dict[str, str] = {}
    # Expat, because libxml2 keeps an element's line in 16 bits and a year of readings has more lines.
    parser = expat.ParserCreate(intern=names)
    opened = [Element("", "", {}, 0)]
    closed: list[Element] = []
    chunk = text.read(CHUNK)
    lines_skipped = chunk.count("\n", 0, max(0, chunk.find("<")))

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + lines_skipped
        if len(opened) > MAX_DEPTH:
            raise UnreadableFile(f"Line {line}: the XML is nested more than {MAX_DEPTH} deep.")
        opened.append(Element(tag.rpartition(":")[2], opened[-1].name, attributes, line))

    def characters(data: str) -> None:
        element = opened[-1]
        if element.text or not data.isspace():
            element.text += data
            if len(element.text) > MAX_TOKEN:
                raise UnreadableFile(f"Line {element.line}: the text of one XML element is over 1 MB long.")

    def doctype(*_: object) -> None:
        raise UnreadableFile("The XML has a DOCTYPE, which is not accepted. Remove it, or download the file again.")

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.CharacterDataHandler = characters
    parser.EndElementHandler = lambda _: closed.append(opened.pop())
    parser.StartDoctypeDeclHandler = doctype

    chunk = chunk.lstrip("\ufeff \t\n")
    fed = elements = 0
    while True:
        try:
            parser.Parse(chunk, not chunk)
        except expat.ExpatError as error:
            raise UnreadableFile(
                f"Line {error.lineno + lines_skipped}: the XML is damaged or cut short "
                f"({expat.ErrorString(error.code)}). Download the file again."
            ) from error
        yield from closed
        if not chunk:
            return
        elements += len(closed)
        closed.clear()
        fed += len(chunk.encode())
        if elements * bytes_for_each > fed + MAX_TOKEN:
            raise UnreadableFile(f"Line {parser.CurrentLineNumber}: the XML is a mass of tags with no data in them.")
        if fed - parser.CurrentByteIndex > MAX_TOKEN:
            raise UnreadableFile(f"Line {parser.CurrentLineNumber}: one XML tag or comment is over 1 MB long.")
        if len(names) > MAX_NAMES:
            raise UnreadableFile(f"The XML uses more than {MAX_NAMES:,} different names for its tags and attributes.")
        chunk = text.read(CHUNK)
