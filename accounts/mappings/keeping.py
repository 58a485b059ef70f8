"""Keeping a staff member's upload for another try, and deleting it on time."""

from dataclasses import asdict
from datetime import datetime
from functools import partial
from typing import IO

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet

from accounts.mappings.models import KEPT_FOR, MappedUpload
from accounts.mappings.samples import can_be_opened, sample_of
from accounts.refusals import Refusal

_NOT_KEPT = {"kept_file": "", "kept_sample": None, "kept_until": None}


def keep(upload: MappedUpload, file: IO[bytes], now: datetime, max_bytes: int) -> None:
    """A file that cannot be opened, such as a PDF, is not kept, since no mapping would make it readable."""
    sample = sample_of(file, max_bytes)
    if upload.kept_file or not (sample or can_be_opened(file, max_bytes)):
        return
    upload.kept_file.save("upload", File(file), save=False)
    not_yet_kept = _row_of(upload).filter(kept_file="")
    kept_sample = asdict(sample) if sample else None
    if not not_yet_kept.update(kept_file=upload.kept_file.name, kept_sample=kept_sample, kept_until=now + KEPT_FOR):
        # Another worker was given the same job, and kept it first.
        upload.kept_file.delete(save=False)
    upload.refresh_from_db(fields=list(_NOT_KEPT))


def hand_over(upload: MappedUpload) -> str:
    """Give the kept file's name in storage to a new try, which must delete it. Call this in a transaction."""
    name = _row_of(upload).select_for_update().get().kept_file.name
    if not name or not default_storage.exists(name):
        raise Refusal(
            "file_not_kept",
            f"This file is not here to try again. It is kept for {KEPT_FOR.days} days, with its latest try. "
            "Open that try, or upload the file again.",
        )
    _row_of(upload).update(**_NOT_KEPT)
    return str(name)


@transaction.atomic
def delete_kept_files(model: type[MappedUpload], now: datetime) -> None:
    """Delete those whose time is up, with their first rows."""
    for upload in model._default_manager.filter(kept_until__lte=now).select_for_update(skip_locked=True):
        _row_of(upload).update(**_NOT_KEPT)
        transaction.on_commit(partial(upload.kept_file.delete, save=False))


def _row_of(upload: MappedUpload) -> QuerySet[MappedUpload]:
    return type(upload)._default_manager.filter(pk=upload.pk)
