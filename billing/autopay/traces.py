"""A person's autopay, which stops when their access ends."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.sentences import say
from accounts.sharing.traces import Trace, TraceKind, finds_traces
from billing.autopay.enrolling import running_autopays, stop_autopays
from billing.autopay.models import Autopay


@finds_traces
def _autopays_set_up_by(account: ServiceAccount, person: User) -> Iterator[Trace]:
    for autopay in running_autopays(account).filter(saved_method__saved_by=person):
        if autopay.status == Autopay.Status.ACTIVE:
            text = _("Autopay from their %(method)s stops, so your bills are yours to pay.")
        else:
            text = _("Their unfinished set-up of autopay from a %(method)s is canceled.")
        yield Trace(TraceKind.AUTOPAY, say(text, method=autopay.saved_method.unlabeled), partial(_stop, autopay))


def _stop(autopay: Autopay, by: User | None, today: date) -> None:
    account = autopay.account.lock()
    stop_autopays(account, [autopay], by, today, reason="Its saver's access ended", gives_time=True)
