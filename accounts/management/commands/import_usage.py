import json
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone
from tqdm import tqdm

from accounts.figures import count
from accounts.management.base import PortalCommand, opened
from accounts.upload_limits import USAGE_FILE_BYTES
from accounts.usage.importing import find_meter, import_usage
from accounts.usage.models import UsageImport
from accounts.usage.report import summary


class Command(PortalCommand):
    help = "Store the readings in a usage file. Importing a file twice changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="Green Button XML, CSV or .xlsx, or a zip of one")
        parser.add_argument("--meter", metavar="NUMBER", help="the meter it is for, unless the file names its meters")
        parser.add_argument("--meter-in-file", metavar="ID", default="", help="take one meter from a file of several")
        parser.add_argument("--json", action="store_true", help="print the report as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        meter = find_meter(options["meter"]) if options["meter"] else None
        with opened(options["file"]) as file, tqdm(total=100, desc="Reading", leave=False, disable=None) as bar:
            job = UsageImport.objects.create(
                name=options["file"].name[:255], meter=meter, meter_in_file=options["meter_in_file"][:100]
            )
            import_usage(
                job, file, timezone.now(), lambda fraction: bar.update(int(fraction * 100) - bar.n), USAGE_FILE_BYTES
            )
        if not job.report:
            raise CommandError(f"{job.error} Nothing was stored.")
        if options["json"]:
            self.stdout.write(json.dumps(job.report, indent=2))
            return
        self.stdout.write(f"{job.report['format']}, {count(job.report['meters'], 'meter')}: {summary(job.report)}")
        for detail in job.report["details"]:
            why = f": {detail['note']}" if detail["note"] else ""
            self.stdout.write(f"  {detail['outcome']:<9}  {detail['meter']}  rows {detail['rows']}{why}")
        if left_out := job.report["details_left_out"]:
            self.stdout.write(f"  and {left_out:,} more like these")
