from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from accounts.management.base import PortalCommand, opened
from billing.payments.remittances import CHANNELS, post_remittance_file


class Command(PortalCommand):
    help = "Post a lockbox or pay-station file. Posting it twice adds nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="CSV or .xlsx, with account, amount, date and reference")
        parser.add_argument("--channel", choices=[value for value, _ in CHANNELS], default="lockbox")

    def handle(self, *args: Any, **options: Any) -> None:
        with opened(options["file"]) as file:
            result = post_remittance_file(file, options["file"].name, options["channel"], None, timezone.localdate())
        self.stdout.write(str(result))
