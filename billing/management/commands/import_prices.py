from decimal import Decimal
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from accounts.files import UnreadableFile
from accounts.management.base import PortalCommand, opened
from accounts.periods import local_time
from billing.market.files import CLOCKS, read_price_file
from billing.market.prices import node_on, store_prices
from billing.tariffs.library import current_book


class Command(PortalCommand):
    help = "Import SPP's day-ahead prices. If any file is refused, nothing is stored."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, help="a day's file, a month's, or a zip of them")
        parser.add_argument(
            "--clock",
            choices=[clock for clock in CLOCKS if clock],
            default="",
            help="whose hours HE01 to HE24 are, in a month's file that does not show it",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        today = timezone.localdate()
        node = node_on(current_book(), today)
        prices: dict[int, Decimal] = {}
        for path in options["files"]:
            try:
                with opened(path) as file:
                    own = read_price_file(file, node, path.name, options["clock"])
            except UnreadableFile as refusal:
                raise CommandError(f"{path}: {refusal}") from None
            for at, price in own.items():
                if prices.setdefault(at, price) != price:
                    raise CommandError(f"{path} and an earlier file differ on the hour from {local_time(at)}.")
        names = ", ".join(path.name for path in options["files"])
        self.stdout.write(store_prices(prices, names, None, today))
