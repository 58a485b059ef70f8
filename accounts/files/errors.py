"""Saying why a file cannot be read."""

from collections.abc import Collection
from itertools import islice

from accounts.refusals import Refusal
from accounts.upload_limits import MB


class UnreadableFile(Refusal):
    def __init__(self, message: str) -> None:
        super().__init__("unreadable_file", message)
        self.args = (message,)  # Copying and pickling call the constructor with these.


class UnclearTable(UnreadableFile):
    """A table that could be read if a person said what its columns, units or times are."""


class WrongFile(UnreadableFile):
    """A file that holds something other than what was asked for. Beside the right one in a zip, it does no harm."""


def quoted(text: str, limit: int = 60) -> str:
    """Text from a file, made short and printable enough for a message."""
    shown = "".join(char if char.isprintable() else " " for char in text[:limit])
    return f"'{shown}...'" if len(text) > limit else f"'{shown}'"


def listed(texts: Collection[str], limit: int = 8) -> str:
    shown = ", ".join(map(quoted, islice(texts, limit)))
    return f"{shown} and {len(texts) - limit:,} more" if len(texts) > limit else shown


def spell_size(size: int) -> str:
    return f"{size / MB:,.0f} MB" if size >= MB else f"{size:,} bytes"
