import json
from argparse import ArgumentTypeError
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from accounts.management.base import PortalCommand, database_is_ready, opened
from accounts.periods import Month
from accounts.refusals import Refusal
from accounts.usage.formats import read_usage_file
from accounts.usage.formats.csv_writer import is_our_csv
from billing import hooks
from billing.quotes import output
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
            readings = read_usage_file(source).pick(options["meter"]).readings
            usage = output.usage_json(readings)
            # Our own CSV leaves no clock to work out, and its `usage` keeps exactly the keys that were released.
            if not is_our_csv(source):
                usage["first_start"] = output.first_start(readings)
        usable = usable_in_file(readings, options["read_day"])
        notes = usable.notes
        result: dict[str, Any] = {"usage": usage}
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

    def book(self) -> Book:
        if database_is_ready():
            return current_book()
        self.note("The database is not set up, so these are the prices that ship with the portal.")
        return shipped_book()
