"""Sending a customer back to the app that opened checkout. Only addresses that the operator has listed are allowed."""

import re
from urllib.parse import SplitResult, unquote, urlencode, urlsplit

from django.conf import settings
from django.http import HttpResponse
from django.utils.translation import gettext as _

from accounts.refusals import Refusal
from billing.payments.models import LONGEST_RETURN_URL

# This is in the query when the customer has left the processor's page without finishing.
CANCELED = "canceled"
# A browser reads a backslash or a space otherwise than `urlsplit` does, so only a URL's own characters may appear.
_PLAIN_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:[A-Za-z0-9._~:/?#@!$&'()*+,;=%-]*")


def is_allowed(url: str) -> bool:
    if len(url) > LONGEST_RETURN_URL or not _PLAIN_URL.fullmatch(url):
        return False
    given = urlsplit(url)
    if given.scheme == "http" or ".." in unquote(given.path).split("/"):
        return False
    return any(_is_under(given, urlsplit(prefix)) for prefix in settings.APP_RETURN_URLS)


def _is_under(given: SplitResult, prefix: SplitResult) -> bool:
    """An app's own scheme may be listed whole. Otherwise the host must match, and the path by whole segments."""
    if given.scheme != prefix.scheme:
        return False
    if not (prefix.netloc or prefix.path):
        return given.scheme != "https"
    return given.netloc == prefix.netloc and f"{given.path}/".startswith(prefix.path.rstrip("/") + "/")


def require_allowed(url: str) -> None:
    if url and not is_allowed(url):
        told = _("We cannot send you back to that address. An app's return address must be registered with us first.")
        raise Refusal("return_url_not_allowed", told)


def back_to_app(url: str, **news: object) -> HttpResponse | None:
    """None if there is no app, or its address has been taken off the list since."""
    if not is_allowed(url):
        return None
    address, hash_mark, fragment = url.partition("#")
    joiner = "&" if "?" in address else "?"
    # Django's own redirects refuse an app's scheme.
    return HttpResponse(status=302, headers={"Location": address + joiner + urlencode(news) + hash_mark + fragment})
