import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from accounts.management.base import PortalCommand, opened
from accounts.meters.importing import import_reads


class Command(PortalCommand):
    help = "Store the register reads in a file, all or none. Importing a file twice changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="CSV or .xlsx with the columns meter, date and read")
        parser.add_argument("--json", action="store_true", help="print the report as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        with opened(options["file"]) as file:
            report = import_reads(file, options["file"].name, None, timezone.now())
        self.stdout.write(json.dumps(asdict(report), indent=2) if options["json"] else str(report))
