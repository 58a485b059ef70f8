from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings

from accounts.logins.models import User


def has_two_step(user: User) -> bool:
    return bool(is_mfa_enabled(user))


def must_set_up_two_step(staff: User) -> bool:
    return settings.STAFF_NEED_TWO_STEP and not has_two_step(staff)
