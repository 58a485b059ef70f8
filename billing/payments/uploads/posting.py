"""Posting a payment file by a mapping: the operations behind the command, the admin and the staff API."""

from datetime import date, datetime
from typing import Any, BinaryIO

from django.db import transaction
from django.utils import timezone

from accounts.logins.models import User
from accounts.mappings.keeping import hand_over, keep
from accounts.mappings.samples import sample_of
from accounts.mappings.saved import ChosenMapping, MappingChoice, choose_mapping, save_mapping
from accounts.refusals import Refusal
from accounts.upload_limits import UPLOAD_BYTES
from billing.payments.remittances import Posted, post_remittance_file
from billing.payments.uploads.mapping_kind import PAYMENTS
from billing.payments.uploads.models import PaymentUpload


def upload_payments(
    file: BinaryIO, name: str, channel: str, choice: MappingChoice, by: User, now: datetime
) -> PaymentUpload:
    """Post the file, and keep it in case it needs another try."""
    upload = new_upload(name, channel, choice, by)
    keep(upload, file, now, UPLOAD_BYTES)
    post_upload(upload, file, timezone.localdate(now))
    return upload


def try_payments_again(earlier: PaymentUpload, choice: MappingChoice, by: User, today: date) -> PaymentUpload:
    with transaction.atomic():
        kept_name = hand_over(earlier)
        upload = new_upload(earlier.name, earlier.channel, choice, by)
        upload.earlier_try = earlier
        upload.kept_file.name = kept_name
        upload.kept_sample = earlier.kept_sample
        upload.kept_until = earlier.kept_until
        upload.save()
    with upload.kept_file.open("rb") as file:
        post_upload(upload, file.file, today)
    return upload


def new_upload(name: str, channel: str, choice: MappingChoice, by: User | None) -> PaymentUpload:
    choice.check(PAYMENTS)
    upload = PaymentUpload(name=name[:255], channel=channel, requested_by=by)
    choice.put_on(upload)
    upload.save()
    return upload


def post_upload(upload: PaymentUpload, file: BinaryIO, today: date) -> Refusal | None:
    """Post all of the file or nothing. The outcome is written on the upload, and a refusal is also returned."""
    chosen = ChosenMapping({})
    by = upload.requested_by
    try:
        with transaction.atomic():
            chosen = choose_mapping(PAYMENTS, file, MappingChoice.of(upload), UPLOAD_BYTES)
            posted = post_remittance_file(file, upload.name, upload.channel, by, today, PAYMENTS.parse(chosen.mapping))
            report = _report(posted, chosen)
            if upload.save_mapping_as:
                sample = sample_of(file, UPLOAD_BYTES)
                save_mapping(PAYMENTS, upload.save_mapping_as, chosen.mapping, sample, by, report["mapping"])
            upload.report = report
            upload.save(update_fields=["report"])
    except Refusal as refusal:
        upload.error = chosen.explain(refusal)
        upload.save(update_fields=["error"])
        return refusal
    return None


def _report(posted: Posted, chosen: ChosenMapping) -> dict[str, Any]:
    return vars(posted) | {
        "summary": posted.summary,
        "amount": str(posted.amount),
        "read_as": [*chosen.notes, *posted.read_as],
        "mapping_given": chosen.mapping,
        "mapping": posted.mapping.to_json() if posted.mapping else {},
    }
