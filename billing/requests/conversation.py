"""What every step of a request does: move its status on, and tell the customer."""

from datetime import date

from django.utils.translation import gettext as _

from accounts.api.figures import figures_as_json
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from billing.requests.models import ServiceRequest


def tell(request: ServiceRequest, by: User | None, text: str, today: date) -> None:
    request.messages.create(author=by, is_from_us=True, text=text, figures=figures_as_json(text))
    subject = f"{request}: {request.get_status_display().lower()}"
    notify(request.account, Message("request", subject, [text], request.get_absolute_url()), today)


def already_closed() -> Refusal:
    return Refusal("request_closed", _("This request is closed. If something is still wrong, open another."))


def set_status(request: ServiceRequest, status: str) -> None:
    """Lock the account, and refuse if the request has been closed."""
    if not request.account.lock().requests.filter(pk=request.pk, status__in=ServiceRequest.OPEN).update(status=status):
        raise already_closed()
    request.status = status
