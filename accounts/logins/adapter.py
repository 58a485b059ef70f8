import logging
from contextlib import closing
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.internal.httpkit import is_headless_request
from django.conf import settings
from django.contrib import messages
from django.db import models
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.logins import tokens
from accounts.logins.models import User
from accounts.logins.two_step import may_use_an_emailed_code
from accounts.notices.addresses import mark_dead, revive
from accounts.notices.emails import Mailer
from accounts.notices.models import Cause, Deferred, Notice, Undeliverable
from accounts.notices.reports import storable

logger = logging.getLogger(__name__)


class MailOutcome(models.TextChoices):
    """What became of a request's email. An address with no login is sent one too, so this gives nothing away."""

    NONE = "none"
    SENT = "sent"
    BAD_ADDRESS = "bad_address"
    TRY_LATER = "try_later"


class Adapter(DefaultAccountAdapter):  # type: ignore[misc]
    def render_mail(self, template_prefix: str, email: str, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        site = {"name": settings.UTILITY["name"], "domain": settings.SITE_URL}
        return super().render_mail(template_prefix, email, context | {"current_site": site}, *args, **kwargs)

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """What the person came to do is done by now, so a failure is told and not raised."""
        message = self.render_mail(template_prefix, email, {"request": self.request, "email": email} | context)
        try:
            with closing(Mailer()) as mailer:
                mailer.send(message)
        except (Undeliverable, Deferred) as failure:
            logger.warning("Could not send %s: %s", template_prefix, storable(str(failure)))
            self._tell_of(failure, email)
        else:
            if self.request:
                self.request.mail_outcome = MailOutcome.SENT

    def _tell_of(self, failure: Undeliverable | Deferred, email: str) -> None:
        if failure.cause == Cause.ADDRESS:
            mark_dead(Notice.Channel.EMAIL, email, failure.cause, storable(str(failure)), timezone.localdate())
            outcome = MailOutcome.BAD_ADDRESS
            told = _("We could not send email to %(email)s. Check how it is spelled, or use another address.")
        else:
            outcome = MailOutcome.TRY_LATER
            told = _("We could not send email to %(email)s just now. Please try again in a few minutes.")
        if self.request:
            self.request.mail_outcome = outcome
            self.request.unsent_mail = told % {"email": email}
            super().add_message(self.request, messages.ERROR, message=self.request.unsent_mail)

    def login(self, request: HttpRequest, user: User) -> None:
        super().login(request, user)
        if is_headless_request(request):
            tokens.extend(request.session, user, timezone.now())

    def get_reauthentication_methods(self, user: User) -> list[dict[str, Any]]:
        methods: list[dict[str, Any]] = super().get_reauthentication_methods(user)
        if may_use_an_emailed_code(user):
            return methods
        return [method for method in methods if method["id"] != "reauthenticate_by_code"]

    def confirm_email(self, request: HttpRequest, email_address: Any) -> bool:
        revive(Notice.Channel.EMAIL, email_address.email)
        return bool(super().confirm_email(request, email_address))

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        # allauth's own key holds the Host header, so each port written there would get a fresh allowance of guesses.
        return str(credentials.get("email", credentials.get("username", ""))).lower()

    def add_message(self, request: HttpRequest, level: int, *args: Any, **kwargs: Any) -> None:
        template = args[0] if args else kwargs.get("message_template")
        if template == "account/messages/logged_in.txt":
            return  # The page that follows a sign-in already shows that it worked.
        if template == "account/messages/email_confirmation_sent.txt" and hasattr(request, "unsent_mail"):
            return
        super().add_message(request, level, *args, **kwargs)
