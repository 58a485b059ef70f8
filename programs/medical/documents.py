"""The physician's form, and the files that come back."""

import io

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile

from accounts.customers.models import ServiceAccount
from accounts.downloads import download, pdf
from accounts.logins.models import User
from accounts.paper import MARGIN, MUTED, Paper
from accounts.refusals import Refusal
from accounts.upload_limits import MB
from programs.medical.models import Certificate, CertificateView

LARGEST_BYTES = 10 * MB
# We never unpack an image, but the browser of whoever reviews it will.
MOST_MEGAPIXELS = 120
CONTENT_TYPES = {"pdf": "application/pdf", "jpeg": "image/jpeg", "png": "image/png", "heic": "image/heic"}
NO_PRIORITY = (
    "This gives no priority in an outage or in being reconnected. "
    "Keep backup power, and a plan for getting somewhere safe."
)


def extension_of(upload: UploadedFile) -> str:
    """By its content. The name and the type that the browser gives prove nothing."""
    if (upload.size or 0) > LARGEST_BYTES:
        raise Refusal("too_large", f"The file is over {LARGEST_BYTES // MB} MB. Send a smaller scan or photo.")
    upload.seek(0)
    content = upload.read()
    upload.seek(0)
    if content.startswith(b"%PDF-") and b"%%EOF" in content[-2048:]:
        return "pdf"
    if content[4:12] in (b"ftypheic", b"ftypheix", b"ftypmif1"):
        return "heic"
    is_png = content.startswith(b"\x89PNG")
    try:
        with (PngImageFile if is_png else JpegImageFile)(io.BytesIO(content)) as image:
            if image.width * image.height > MOST_MEGAPIXELS * 10**6:
                raise Refusal("too_large", f"The photo is over {MOST_MEGAPIXELS} megapixels. Send a smaller one.")
            image.verify()
    except (OSError, SyntaxError, ValueError, IndexError):
        raise Refusal("wrong_file", "That is not a whole PDF or photo. Send a PDF, JPEG, PNG or HEIC file.") from None
    return "png" if is_png else "jpeg"


def open_certificate(certificate: Certificate, viewer: User) -> HttpResponse:
    """The only way to the file, so that no view goes unlogged."""
    CertificateView.objects.create(certificate=certificate, viewer=viewer)
    with certificate.file.open("rb") as file:
        name = f"certificate-{certificate.pk}.{certificate.extension}"
        response = download(file.read(), name, CONTENT_TYPES[certificate.extension])
    response["Cache-Control"] = "private, no-store"
    return response


def physicians_form(account: ServiceAccount) -> HttpResponse:
    paper = Paper("Medical certificate")
    paper.start_letter(account.customer.name, str(account.premises), [f"Account {account}"])
    paper.heading("Medical certificate: for the physician to complete")
    paper.paragraph(
        "I certify that the patient named below lives permanently at this address and depends on prescribed "
        "electric equipment to stay alive, so that losing electric service would threaten their life."
    )
    blanks = ("Patient's name", "Equipment", "How long it will be needed", "Physician's name and license number")
    for label in (*blanks, "Physician's phone", "Signature and date"):
        paper.ln(26)
        paper.line(MARGIN, paper.y, paper.w - MARGIN, paper.y)
        paper.ln(3)
        paper.paragraph(label, 9, MUTED)
    paper.ln(10)
    paper.paragraph(
        f"Customer: upload a scan or photo under Programs, or mail this to {settings.UTILITY['address']}.", 9.5
    )
    paper.paragraph(NO_PRIORITY, 9.5)
    return pdf(paper.finish(), "medical-certificate")
