from allauth.headless.contrib.rest_framework.authentication import XSessionTokenAuthentication
from drf_spectacular.extensions import OpenApiAuthenticationExtension


class AppToken(XSessionTokenAuthentication):  # type: ignore[misc]
    """The token from allauth's sign-in. One that still awaits its second step is refused."""

    allow_anonymous_users = False
    allow_invalid_session_tokens = False


class AppTokenScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = AppToken
    name = "appToken"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "apiKey", "in": "header", "name": "X-Session-Token"}
