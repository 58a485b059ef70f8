"""Work that a person has ordered at the account's cost, which is canceled when their access ends."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.sentences import say
from accounts.sharing.traces import Trace, TraceKind, finds_traces
from billing.requests.handling import cancel
from billing.requests.models import ServiceRequest


@finds_traces
def _paid_work_ordered_by(account: ServiceAccount, person: User) -> Iterator[Trace]:
    """A report of a hazard or an outage costs nothing, and stands whoever made it."""
    for request in account.requests.filter(status__in=ServiceRequest.OPEN, quoted_fee__gt=0).order_by("pk"):
        if request.messages.earliest("pk").author_id == person.pk:
            told = _("Their request that could cost %(fee)s is canceled: %(request)s.")
            text = say(told, fee=request.quoted_fee, request=request.get_kind_display().lower())
            yield Trace(TraceKind.REQUEST, text, undo=partial(_cancel, request))


def _cancel(request: ServiceRequest, by: User | None, today: date) -> None:
    cancel(request, by)
