from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from accounts.management.base import PortalCommand, opened
from accounts.mappings.flags import add_mapping_flags, choice_in, how_to_map, note_lines
from accounts.upload_limits import UPLOAD_BYTES
from billing.payments.remittances import CHANNELS
from billing.payments.uploads.mapping_kind import PAYMENTS
from billing.payments.uploads.posting import new_upload, post_upload


class Command(PortalCommand):
    help = "Post a lockbox or pay-station file. Posting it twice adds nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="CSV or .xlsx, with account, amount, date and reference")
        parser.add_argument("--channel", choices=[value for value, _ in CHANNELS], default="lockbox")
        add_mapping_flags(parser, PAYMENTS, can_save=True)

    def handle(self, *args: Any, **options: Any) -> None:
        with opened(options["file"]) as file:
            upload = new_upload(options["file"].name, options["channel"], choice_in(options, PAYMENTS), by=None)
            refusal = post_upload(upload, file, timezone.localdate())
            if refusal:
                raise CommandError(upload.error + how_to_map(PAYMENTS, file, refusal, UPLOAD_BYTES))
        report = upload.report
        assert report
        notes = note_lines(read_as=report["read_as"], assumptions=report["assumptions"], left_out=report["left_out"])
        warnings = [f"Warning: {warning}" for warning in report["warnings"]]
        self.stdout.write("\n".join([report["summary"], *notes, *warnings]))
