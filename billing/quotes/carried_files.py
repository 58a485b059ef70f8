"""Carrying an upload in the page that answers it, so that it can be read again though we keep nothing."""

import base64
import zlib

from django.core.files.uploadedfile import SimpleUploadedFile, UploadedFile
from django.utils.translation import gettext as _

from accounts.refusals import Refusal
from accounts.upload_limits import UPLOAD_BYTES

# As base64 this is 2 MB, within Django's 2.5 MB for a form's fields. Three years of quarter hours take under half.
MOST_PACKED_BYTES = 1_500_000


def pack(file: UploadedFile) -> str:
    """Give the file as text for a hidden field, or nothing if it is too large."""
    file.seek(0)
    packer = zlib.compressobj()
    packed = b""
    for chunk in file.chunks():
        packed += packer.compress(chunk)
        if len(packed) > MOST_PACKED_BYTES:
            return ""
    packed += packer.flush()
    return base64.b64encode(packed).decode() if len(packed) <= MOST_PACKED_BYTES else ""


def unpack(text: str) -> UploadedFile:
    """It is the visitor's own input, like any upload, and has the same limit."""
    damaged = Refusal("damaged_file", _("Your file did not come back whole. Choose it again."))
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.b64decode(text), UPLOAD_BYTES + 1)
    except (ValueError, zlib.error):
        raise damaged from None
    if not unpacker.eof:
        raise damaged
    return SimpleUploadedFile("usage", content)
