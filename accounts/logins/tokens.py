"""How long an app's token lives. A token is the key of a session, which each day of use extends."""

from datetime import datetime, timedelta

from allauth.core.internal.sessionkit import get_session_user
from allauth.headless.tokens.strategies.sessions import SessionTokenStrategy
from django.contrib.sessions.backends.base import SessionBase, UpdateError
from django.utils import timezone

from accounts.logins.models import User

IDLE_LIMIT = timedelta(days=90)
LONGEST_LIFE = timedelta(days=365)
# A staff token opens everyone's records, so it lasts no longer than a browser's session.
LONGEST_STAFF_LIFE = timedelta(days=14)
# Extending it on every request would make every GET a write.
EXTEND_EVERY = timedelta(days=1)

# Only an app's session has these, so sending a browser's cookie as a token does not extend it.
_SIGNED_IN_AT = "app_signed_in_at"
_EXTENDED_AT = "app_extended_at"


def extend(session: SessionBase, user: User, now: datetime) -> None:
    """Start the idle limit again. The first call also starts the token's life."""
    session.setdefault(_SIGNED_IN_AT, now.isoformat())
    session[_EXTENDED_AT] = now.isoformat()
    session.set_expiry(min(now + IDLE_LIMIT, end_of_life(session, user)))


def end_of_life(session: SessionBase, user: User) -> datetime:
    if _SIGNED_IN_AT not in session:
        return session.get_expiry_date()
    life = LONGEST_STAFF_LIFE if user.is_staff else LONGEST_LIFE
    return datetime.fromisoformat(session[_SIGNED_IN_AT]) + life


class TokensThatLiveWhileUsed(SessionTokenStrategy):  # type: ignore[misc]
    """Our routes and allauth's both find a token's session here."""

    def lookup_session(self, session_token: str) -> SessionBase | None:
        session: SessionBase | None = super().lookup_session(session_token)
        now = timezone.now()
        if session is None or not _is_due_to_be_extended(session, now):
            return session
        user = get_session_user(session)
        if user is None:
            return session
        if end_of_life(session, user) <= now:
            # They have been made staff since they signed in.
            session.flush()
            return None
        extend(session, user, now)
        try:
            session.save()
        except UpdateError:
            # Another request has just signed it out.
            return None
        return session


def _is_due_to_be_extended(session: SessionBase, now: datetime) -> bool:
    return _EXTENDED_AT in session and now - datetime.fromisoformat(session[_EXTENDED_AT]) >= EXTEND_EVERY
