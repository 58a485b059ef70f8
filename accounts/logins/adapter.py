from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest


class Adapter(DefaultAccountAdapter):  # type: ignore[misc]
    def render_mail(self, template_prefix: str, email: str, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        site = {"name": settings.UTILITY["name"], "domain": settings.SITE_URL}
        return super().render_mail(template_prefix, email, context | {"current_site": site}, *args, **kwargs)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        # allauth's own key holds the Host header, so each port written there would get a fresh allowance of guesses.
        return str(credentials.get("email", credentials.get("username", ""))).lower()

    def add_message(self, request: HttpRequest, level: int, *args: Any, **kwargs: Any) -> None:
        # The page that follows a sign-in already shows that it worked.
        template = args[0] if args else kwargs.get("message_template")
        if not (level == messages.SUCCESS and template == "account/messages/logged_in.txt"):
            super().add_message(request, level, *args, **kwargs)
