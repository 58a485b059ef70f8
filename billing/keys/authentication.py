from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from accounts.logins.models import User
from billing.keys.issuing import PREFIX, use_key
from billing.keys.models import UsageKey


class ByUsageKey(BaseAuthentication):
    """It passes the request off as the key's maker, so only `FeedView` may list it."""

    def authenticate(self, request: Request) -> tuple[User, UsageKey] | None:
        scheme, _space, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.startswith(PREFIX):
            raise AuthenticationFailed(_("Put the word Bearer and a space before the key."))
        if scheme.lower() != "bearer":
            return None
        key = use_key(secret.strip(), timezone.now())
        if key is None:
            raise AuthenticationFailed(_("This usage key is not right, or it has been revoked."))
        return key.maker, key

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class UsageKeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = ByUsageKey
    name = "usageKey"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "Reads one account's readings and prices."}
