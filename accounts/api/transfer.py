"""Sending less: an ETag on what the API reads out, and compression."""

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.middleware.gzip import GZipMiddleware
from django.middleware.http import ConditionalGetMiddleware
from django.utils.cache import patch_cache_control, patch_vary_headers

_ALREADY_COMPRESSED = ("application/pdf", "application/zip", "image/")


class TagAnswers(ConditionalGetMiddleware):
    """The view runs first, so a 304 goes only to someone who may still read the answer."""

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        if not _may_be_kept(request, response):
            return response
        patch_cache_control(response, private=True, no_cache=True)
        patch_vary_headers(response, ["Authorization", "Cookie", "X-Session-Token"])
        return super().process_response(request, response)


class CompressAnswers(GZipMiddleware):
    """The size of a compressed answer can give away a secret in it, to someone who can add text beside it (BREACH).

    So pages, which hold CSRF tokens, are left alone. So are answers that carry a token or key, which say no-store,
    and requests that another site has made a browser send.
    """

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        is_from_another_site = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if is_from_another_site or not _may_be_kept(request, response):
            return response
        if response.get("Content-Type", "").startswith(_ALREADY_COMPRESSED):
            return response
        return super().process_response(request, response)


def _may_be_kept(request: HttpRequest, response: HttpResponseBase) -> bool:
    return (
        request.path.startswith("/api/")
        and request.method == "GET"
        and response.status_code == 200
        and "no-store" not in response.get("Cache-Control", "")
    )
