from typing import Any

from allauth.account.internal.flows.login import clear_authentication_records
from allauth.account.signals import authentication_step_completed
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.dispatch import receiver
from django.http import HttpRequest

from accounts.logins.models import User


def has_two_step(user: User) -> bool:
    return bool(is_mfa_enabled(user))


def must_set_up_two_step(staff: User) -> bool:
    return settings.STAFF_NEED_TWO_STEP and not has_two_step(staff)


def may_use_an_emailed_code(user: User) -> bool:
    """Whoever picks up a signed-in phone can read its email too, and could then turn two-step sign-in off."""
    return not has_two_step(user)


@receiver(authentication_step_completed)
def _discount_an_emailed_code(request: HttpRequest, user: User, method: str, **signal: Any) -> None:
    """Our pages and routes do not offer one, but allauth's own routes for apps have no setting for this."""
    if method == "code" and not may_use_an_emailed_code(user):
        clear_authentication_records(request)
