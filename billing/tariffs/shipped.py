"""The tariff versions that ship with the portal, one TOML file each."""

from pathlib import Path

from billing.rating.book import Book, read_schedule
from billing.rating.schedules import Schedule

BOOKS = Path(__file__).parent / "books"


def shipped_versions() -> dict[str, Schedule]:
    return {path.relative_to(BOOKS).as_posix(): read_schedule(path) for path in sorted(BOOKS.glob("*/*.toml"))}


def shipped_book() -> Book:
    return Book(shipped_versions().values())
