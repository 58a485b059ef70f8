import json
from argparse import ArgumentTypeError
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from accounts.files import MAX_BYTES
from accounts.management.base import PortalCommand, database_is_ready, opened
from accounts.mappings.flags import add_mapping_flags, choice_in, how_to_map, note_lines
from accounts.mappings.saved import ChosenMapping, MappingChoice, choose_mapping
from accounts.periods import Month
from accounts.refusals import Refusal
from accounts.usage.formats import UsageFile, choose_meter, read_usage_file
from accounts.usage.mapping_kind import USAGE
from billing import hooks
from billing.quotes import output
from billing.quotes.file_notes import notes_on_file
from billing.quotes.quoting import compare, price_notes, quote, usable_in_file
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.tariffs.library import current_book
from billing.tariffs.shipped import shipped_book

HINTS = {
    "unknown_price": " To price this usage at a later month's prices, add --prices YYYY-MM.",
    "several_meters": " Choose one with --meter.",
}


def read_day(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 31):
        raise ArgumentTypeError(f"'{text}' is not a day of the month, 1 to 31.")
    return int(text)


def month(text: str) -> Month:
    try:
        return Month.parse(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"'{text}' is not KEY=VALUE.")
    return key.strip(), value.strip()


class Command(PortalCommand):
    help = "Price a usage file on one rate, or compare the rates. Nothing is stored."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="Green Button XML, CSV or .xlsx, or a zip of one")
        parser.add_argument("--rate", metavar="CODE", help="such as 015; leave out to compare rates at today's prices")
        parser.add_argument("--read-day", metavar="N", type=read_day, default=1, help="the day each period starts")
        parser.add_argument("--prices", metavar="YYYY-MM", type=month, help="use this month's prices throughout")
        parser.add_argument("--meter", metavar="ID", help="which meter, in a file of several")
        parser.add_argument(
            "--set",
            metavar="KEY=VALUE",
            type=setting,
            nargs="+",
            action="extend",
            default=[],
            help="facts about the account, such as living_quarters=2 or jurisdiction=tulsa",
        )
        parser.add_argument("--json", action="store_true", help="print JSON, with decimals as strings")
        add_mapping_flags(parser, USAGE, can_save=False)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            self.price_file(**options)
        except Refusal as refusal:
            raise CommandError(refusal.message + HINTS.get(refusal.code, "")) from None

    def price_file(self, file: Path, rate: str | None, prices: Month | None, **options: Any) -> None:
        more = hooks.quote_settings()
        facts = Facts.from_text(dict(options["set"]), more)
        book, this_month = self.book(), Month.of(timezone.localdate())
        with opened(file) as source:
            found = self.read(source, choice_in(options, USAGE))
        meter_id = choose_meter(found.meters, options["meter"])
        readings = found.meters[meter_id].readings
        usage = output.usage_json(readings)
        usable = usable_in_file(readings, options["read_day"])
        file_notes = notes_on_file(found, meter_id, usable)
        # These come first, because a file that was misread may also fail to be priced.
        for line in note_lines(
            read_as=file_notes.read_as, assumptions=file_notes.assumptions, left_out=file_notes.left_out
        ):
            self.note(line)
        notes = usable.notes
        result: dict[str, Any] = {"usage": usage, "file": asdict(file_notes)}
        if rate:
            # Spreadsheets and people alike drop the leading zero of 015.
            code = rate.zfill(3) if rate.isdecimal() else rate.upper()
            priced = quote(book, code, usable, facts, prices, this_month)
            quotes = [priced]
            notes = [*notes, priced.objection]
            result["bills"] = [output.bill_json(bill) for bill in priced.bills]
            table = output.quote_text(priced)
        else:
            quotes = compare(book, usable, facts, prices or this_month)
            result |= {"prices": str(prices or this_month), "rates": [output.compared_json(q) for q in quotes]}
            table = output.comparison_text(quotes, prices or this_month)
        result["price_notes"] = price_notes(quotes)
        notes = [*notes, *result["price_notes"]]
        text = json.dumps(result, indent=2) if options["json"] else "\n".join([output.usage_text(readings), *table])
        self.stdout.write(text)
        for note in filter(None, notes):
            self.note(note)

    def read(self, source: BinaryIO, choice: MappingChoice) -> UsageFile:
        """Read it as an import would, by any saved mapping."""
        chosen = ChosenMapping(choice.mapping or {})
        try:
            if self.has_database:
                chosen = choose_mapping(USAGE, source, choice, MAX_BYTES)
            elif choice.saved_mapping:
                raise CommandError("The database is not set up, so there are no saved mappings.")
            found = read_usage_file(source, mapping=USAGE.parse(chosen.mapping))
        except Refusal as refusal:
            raise CommandError(chosen.explain(refusal) + how_to_map(USAGE, source, refusal, MAX_BYTES)) from None
        return replace(found, read_as=[*chosen.notes, *found.read_as])

    @cached_property
    def has_database(self) -> bool:
        return database_is_ready()

    def book(self) -> Book:
        if self.has_database:
            return current_book()
        self.note("The database is not set up, so these are the prices that ship with the portal.")
        return shipped_book()
