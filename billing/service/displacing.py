"""An application for a home that someone has service at. They are told, can object, and get it back if it is off."""

from collections.abc import Iterable
from datetime import date, timedelta

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.customers.models import FAR_FUTURE, ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify, withdraw
from accounts.notices.models import Notice
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.ledger.posting import has_had_final_bill
from billing.service.models import Application, Displacement
from billing.service.moving_out import move_out, next_start_date

Status = Displacement.Status
_TIME_TO_OBJECT = timedelta(days=3)
_KIND = "displacement"


def warn(application: Application, occupant: ServiceAccount, today: date) -> None:
    """They are told nothing of the applicant."""
    displacement = Displacement.objects.create(application=application, account=occupant, told_date=today)
    told = [
        what_may_happen(displacement),
        _("If you are moving out, there is nothing to do. If you are staying, use the link below or call us."),
    ]
    _tell(occupant, _("Someone has applied for service at your address"), told, displacement.link, today)


def what_may_happen(displacement: Displacement) -> str:
    if displacement.status == Status.OBJECTED:
        return _("You have told us that you are staying. Your service goes on, and we will tell you what we decide.")
    if displacement.status == Status.ENDING:
        told = _("Someone else's service starts at your address on %(stop_date)s, so yours ends that day.")
    elif displacement.end_date <= timezone.localdate():
        return _("Someone else has applied for service at your address. If we agree, we will tell you when yours ends.")
    else:
        told = _(
            "Someone else has applied for service at your address from %(stop_date)s. If we agree, yours ends then."
        )
    return say(told, stop_date=displacement.end_date)


def concerns_about(application: Application, occupant: ServiceAccount, today: date) -> list[str]:
    """What an agent must weigh before ending this service, and give a reason for overriding."""
    concerns = [
        f"They have this protection: {name}." for each in hooks.everyone for name in each.protections(occupant, today)
    ]
    # Whichever application they objected to, they have said that they are staying.
    objections = [each.objection for each in in_prospect(occupant, today) if each.status == Status.OBJECTED]
    displacement = application.displacements.filter(account=occupant).first()
    if objections:
        concerns.append(" ".join(["They object.", *dict.fromkeys(objections)]).strip())
    elif application.start_date < (displacement.told_date if displacement else today) + _TIME_TO_OBJECT:
        concerns.append(f"They will have had less than {_TIME_TO_OBJECT.days} days to object.")
    return concerns


def require_leave_to_end(application: Application, occupant: ServiceAccount, today: date, reason: str) -> None:
    """Ask it while the application is still waiting."""
    if application.start_date <= today:
        raise Refusal("bad_date", f"Account {occupant} has service there, so give a start date from tomorrow on.")
    concerns = concerns_about(application, occupant, today)
    if concerns and not reason:
        told = f"Account {occupant} has service there. {' '.join(concerns)} To end it anyway, give a reason."
        raise Refusal("occupant_protected", told)


def end_service(application: Application, occupant: ServiceAccount, by: User | None, today: date, reason: str) -> None:
    occupant = occupant.lock()
    displacement, _is_new = application.displacements.get_or_create(account=occupant, defaults={"told_date": today})
    displacement.is_overruled = displacement.status == Status.OBJECTED
    displacement.own_move_out_date = _own_move_out_date(occupant)
    displacement.status = Status.ENDING
    why = [what_may_happen(displacement), what_can_be_done(displacement, today)]
    audit_reason = f"Someone else's service starts. {reason}".strip()
    occupant = move_out(occupant, application.start_date, by, today, audit_reason, why=why, link=displacement.link)
    displacement.save()
    subject = say(_("Your service ends on %(stop_date)s"), stop_date=application.start_date)
    notify(occupant, Message(_KIND, subject, why, displacement.link), today, Notice.Channel.LETTER)


def hand_over_from_landlord(application: Application, landlords: ServiceAccount, today: date) -> None:
    """Their agreement says that they will give way to the next tenant, so they cannot object."""
    ending = {"status": Status.ENDING, "is_overruled": True, "own_move_out_date": landlords.move_out_date}
    why = [_("Your next tenant's service starts then.")]
    move_out(landlords, application.start_date, None, today, "Someone else's service starts", why=why)
    application.displacements.update_or_create(account=landlords, defaults={"told_date": today, **ending})


def _own_move_out_date(occupant: ServiceAccount) -> date | None:
    ending = occupant.displacements.filter(status=Status.ENDING).first()
    return ending.own_move_out_date if ending else occupant.move_out_date


def what_can_be_done(displacement: Displacement, today: date) -> str:
    if displacement.may_object(today):
        return _("If you are staying, tell us before then, online or by phone, and we will keep it on while we check.")
    return _(
        "If you are staying, call us now. If we cannot agree, you can call the Consumer Services Division of the "
        "Oklahoma Corporation Commission at 800-522-8154."
    )


def restore(displacement: Displacement, by: User | None, today: date, reason: str) -> None:
    """The start that ended their service is off, so it runs as it would have."""
    occupant = displacement.account.lock()
    withdraw(occupant.notices.filter(link=displacement.link))
    if displacement.status != Status.ENDING or has_had_final_bill(occupant):
        return
    own_date = displacement.own_move_out_date
    later = _next_granted(occupant, before_date=own_date or FAR_FUTURE)
    if later:
        # It was granted on the strength of the start that is now off, and takes that one's place.
        end_service(later, occupant, by, today, reason)
        return
    end_dates = [day for day in (own_date, next_start_date(occupant)) if day]
    move_out(occupant, min(end_dates, default=None), by, today, reason)


def call_off_own_stop(occupant: ServiceAccount, today: date, reason: str) -> bool:
    """Any start that was granted on the strength of that stop now displaces them. False if it is too late."""
    if has_had_final_bill(occupant):
        return False
    ending = occupant.displacements.filter(status=Status.ENDING)
    if not ending.exists():
        later = _next_granted(occupant, before_date=FAR_FUTURE)
        if later and later.start_date > today:
            end_service(later, occupant, None, today, reason)
        elif next_start_date(occupant):
            return False
        else:
            move_out(occupant, None, None, today, reason)
    ending.update(own_move_out_date=None)
    return True


def _next_granted(occupant: ServiceAccount, *, before_date: date) -> Application | None:
    start_date = next_start_date(occupant)
    if start_date is None or start_date >= before_date:
        return None
    starting = occupant.premises.accounts.not_withdrawn().filter(move_in_date=start_date)
    return Application.objects.filter(account__in=starting).first()


def release(application: Application, by: User | None, today: date, *, but: ServiceAccount | None = None) -> None:
    """The application no longer threatens anyone whom we told of it."""
    for displacement in application.displacements.exclude(status=Status.OVER).exclude(account=but):
        restore(displacement, by, today, "The start that ended it was called off")
        displacement.status = Status.OVER
        displacement.save()
        occupant = displacement.account.lock()
        is_unthreatened = not in_prospect(occupant, today)
        if is_unthreatened and occupant.service.end > max(application.start_date, today):
            told = [_("The application for service at your address has ended. It changes nothing on your account.")]
            _tell(occupant, _("Your service goes on as before"), told, occupant.url("service"), today)


def acknowledge_objection(occupant: ServiceAccount, today: date) -> None:
    """Anyone with the link can object, and the customer may have meant to leave."""
    told = [
        _("We were told that you are staying, so someone else's application does not end your service for now."),
        _("If you are moving out after all, choose the day on which your service should stop, or call us."),
    ]
    _tell(occupant, _("Your service stays on while we check"), told, occupant.url("service"), today)


def _tell(occupant: ServiceAccount, subject: str, told: list[str], link: str, today: date) -> None:
    channel = "" if occupant.email else Notice.Channel.LETTER
    notify(occupant, Message(_KIND, subject, told, link), today, channel)


def in_prospect(account: ServiceAccount, today: date) -> list[Displacement]:
    """The one that would end their service soonest comes first."""
    unfinished: QuerySet[Displacement] = account.displacements.exclude(status=Status.OVER)
    ordered = unfinished.select_related("application").order_by("application__start_date", "pk")
    return [displacement for displacement in ordered if displacement.is_in_prospect(today)]


@hooks.register
class Displacements(hooks.Hooks):
    only_with = (Displacement,)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        for displacement in in_prospect(account, today):
            yield hooks.Alert(
                level="info" if displacement.status == Status.OBJECTED else "warning",
                text=what_may_happen(displacement),
                link=displacement.link,
                link_text=_("I am staying") if displacement.may_object(today) else _("See more"),
                kind=hooks.AlertKind.SERVICE_ENDING,
            )
