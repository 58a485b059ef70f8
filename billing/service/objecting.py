"""An occupant saying that they are staying."""

from datetime import date

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import Premises
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from billing.service import displacing
from billing.service.models import Application, Displacement
from billing.service.moving_out import move_out, next_start_date
from billing.service.stopping import lock_with_those_it_touches, undo_start

LONGEST_OBJECTION = 500


@transaction.atomic
def object_to(displacement: Displacement, words: str, by: User | None, today: date) -> Displacement:
    """A start that was granted goes back to an agent, so that nobody loses their service before they are heard."""
    Premises.objects.select_for_update(no_key=True).get(pk=displacement.account.premises_id)
    displacement = Displacement.objects.select_related("application").get(pk=displacement.pk)
    if displacement.status == Displacement.Status.OBJECTED:
        return displacement
    if not displacement.may_object(today):
        raise Refusal("too_late_to_object", _("This can no longer be changed online. If you are staying, call us now."))
    if displacement.status == Displacement.Status.ENDING:
        _send_back(displacement.application, today)
        displacing.restore(displacement, by, today, "They object to the start that ended it")
    displacement.status = Displacement.Status.OBJECTED
    displacement.objection = words
    displacement.save()
    Application.objects.filter(pk=displacement.application_id).update(
        question=f"Account {displacement.account} has service there, and objects."
    )
    record(
        displacement.account, by, "Told us that the customer is staying, against an application for this address", words
    )
    return Displacement.objects.select_related("application").get(pk=displacement.pk)


def _send_back(application: Application, today: date) -> None:
    """The applicant is not told why."""
    assert application.account
    account = lock_with_those_it_touches(application.account)
    undo_start(account, None, today)
    told = [_("Our staff need to look at your application again. Until they have, your service there does not start.")]
    old = application.moving_from.lock() if application.moving_from else None
    if old and old.move_out_date and today < old.move_out_date and not next_start_date(old):
        move_out(old, None, None, today, "The move is waiting for an agent")
        told.append(_("Your service at your present address stays on meanwhile."))
    application.status = Application.Status.WAITING
    application.account = None
    application.answer = ""
    application.answer_figures = []
    application.save()
    notify(account, Message("service_starts", _("Your new service is on hold"), told, reverse("start_service")), today)
