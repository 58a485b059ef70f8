from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from accounts.management.base import PortalCommand, opened
from accounts.weather.areas import area_named
from accounts.weather.files import read_temperature_file
from accounts.weather.temperatures import import_temperatures


class Command(PortalCommand):
    help = "Import a weather area's past temperatures. Importing a file twice changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="CSV or .xlsx, with the columns time and temp_f")
        parser.add_argument("--area", default="", help="the weather area's name, if there are several")

    def handle(self, *args: Any, **options: Any) -> None:
        area = area_named(options["area"])
        with opened(options["file"]) as file:
            by_hour = read_temperature_file(file, timezone.now())
        self.stdout.write(import_temperatures(area, by_hour, options["file"].name, None))
