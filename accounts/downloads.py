from django.http import HttpResponse
from django.utils.http import content_disposition_header


def download(content: bytes, name: str, content_type: str, *, inline: bool = False) -> HttpResponse:
    disposition = content_disposition_header(not inline, name) or ""
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


def pdf(content: bytes, name: str) -> HttpResponse:
    return download(content, f"{name}.pdf", "application/pdf", inline=True)
