"""An occupant saying that they are staying."""

from datetime import date

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import Premises, ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.service import displacing
from billing.service.models import Application, Displacement
from billing.service.moving_out import move_out, next_start_date
from billing.service.screening import question_about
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
    # They are staying, whoever has applied. Undoing one start may bring the next into prospect.
    occupant = displacement.account
    while unanswered := [each for each in displacing.in_prospect(occupant.lock(), today) if each.may_object(today)]:
        _object_to_one(unanswered[0], words, by, today)
    record(
        displacement.account, by, "Told us that the customer is staying, against an application for this address", words
    )
    displacing.acknowledge_objection(occupant.lock(), today)
    return Displacement.objects.select_related("application").get(pk=displacement.pk)


def _object_to_one(displacement: Displacement, words: str, by: User | None, today: date) -> None:
    application = displacement.application
    if displacement.status == Displacement.Status.ENDING:
        _send_back(application, today)
        displacing.restore(displacement, by, today, "They object to the start that ended it")
    displacement.status = Displacement.Status.OBJECTED
    displacement.objection = words
    displacement.save()
    question = f"The occupant objects. {question_about(application, today)}"
    Application.objects.filter(pk=application.pk).update(question=question[:200])


def _send_back(application: Application, today: date) -> None:
    """The applicant is not told why."""
    assert application.account
    account = lock_with_those_it_touches(application.account)
    undo_start(account, None, today)
    told = [_("Our staff need to look at your application again. Until they have, your service there does not start.")]
    old = application.moving_from.lock() if application.moving_from else None
    if old and today < old.service.end:
        # If it is granted again, it is the stop that they have now that counts.
        application.stop_date = old.move_out_date
        told.append(_keep_on_meanwhile(old, today))
    application.status = Application.Status.WAITING
    application.account = None
    application.answer = ""
    application.answer_figures = []
    application.save()
    notify(account, Message("service_starts", _("Your new service is on hold"), told, reverse("start_service")), today)


def _keep_on_meanwhile(old: ServiceAccount, today: date) -> str:
    last_possible = next_start_date(old)
    if old.move_out_date != last_possible:
        move_out(old, last_possible, None, today, "The move is waiting for an agent")
    if last_possible is None:
        return _("Your service at your present address stays on meanwhile.")
    told = _("Your service at your present address stays on, but only until %(stop_date)s. Please call us.")
    return say(told, stop_date=last_possible)
