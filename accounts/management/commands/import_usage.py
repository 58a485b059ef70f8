import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone
from tqdm import tqdm

from accounts.figures import count
from accounts.management.base import PortalCommand, opened
from accounts.mappings.flags import add_mapping_flags, choice_in, how_to_map, note_lines
from accounts.upload_limits import USAGE_FILE_BYTES
from accounts.usage.importing import find_meter, import_usage
from accounts.usage.mapping_kind import USAGE
from accounts.usage.models import UsageImport
from accounts.usage.report import totals


class Command(PortalCommand):
    help = "Store the readings in a usage file. Importing a file twice changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="Green Button XML, CSV or .xlsx, or a zip of one")
        parser.add_argument("--meter", metavar="NUMBER", help="the meter it is for, unless the file names its meters")
        parser.add_argument("--meter-in-file", metavar="ID", default="", help="take one meter from a file of several")
        parser.add_argument("--json", action="store_true", help="print the report as JSON")
        add_mapping_flags(parser, USAGE, can_save=True)

    def handle(self, *args: Any, **options: Any) -> None:
        meter = find_meter(options["meter"]) if options["meter"] else None
        choice = choice_in(options, USAGE)
        choice.check(USAGE)
        job = UsageImport(name=options["file"].name[:255], meter=meter, meter_in_file=options["meter_in_file"][:100])
        choice.put_on(job)
        with opened(options["file"]) as file, tqdm(total=100, desc="Reading", leave=False, disable=None) as bar:
            job.save()
            refusal = import_usage(
                job, file, timezone.now(), lambda fraction: bar.update(int(fraction * 100) - bar.n), USAGE_FILE_BYTES
            )
            if not job.report:
                advice = how_to_map(USAGE, file, refusal, USAGE_FILE_BYTES) if refusal else ""
                raise CommandError(f"{job.error} Nothing was stored.{advice}")
        if options["json"]:
            self.stdout.write(json.dumps(job.report, indent=2))
        else:
            self.stdout.write("\n".join(_report_lines(job.report)))


def _report_lines(report: dict[str, Any]) -> Iterator[str]:
    yield f"{report['format']}, {count(report['meters'], 'meter')}: {totals(report)}"
    for detail in report["details"]:
        why = f": {detail['note']}" if detail["note"] else ""
        yield f"  {detail['outcome']:<9}  {detail['meter']}  rows {detail['rows']}{why}"
    if report["details_left_out"]:
        yield f"  and {report['details_left_out']:,} more like these"
    yield from note_lines(read_as=report["read_as"], assumptions=report["assumptions"], left_out=report["left_out"])
