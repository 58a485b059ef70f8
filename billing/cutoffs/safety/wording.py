"""Why a premises is off for danger or tampering, and what to do about it."""

from datetime import date

from django.conf import settings
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.customers.models import Premises, ServiceAccount
from accounts.notices.compose import Message, notify
from accounts.sentences import say, together
from billing.cutoffs.models import SafetyShutoff
from billing.ledger.demands import channel_for


def uncleared_shutoffs(premises_id: int) -> QuerySet[SafetyShutoff]:
    return SafetyShutoff.objects.filter(premises=premises_id, cleared_date=None).order_by("pk")


def why_it_is_off(account: ServiceAccount) -> str:
    """Give nothing if no shutoff stands."""
    reasons = [_reason(shutoff, account) for shutoff in uncleared_shutoffs(account.premises_id)]
    if not reasons:
        return ""
    told = _("No payment or hold can turn it on. Call %(phone)s when it has been put right, and we will check it.")
    return together([*reasons, say(told, phone=settings.UTILITY["phone"])])


def warning_to_applicant(premises: Premises) -> str:
    """Anyone can ask about any address, so this says nothing of what anybody did."""
    if not uncleared_shutoffs(premises.pk).exists():
        return ""
    told = _(
        "The electricity at this address is off for safety. It stays off, even after your service starts, until its "
        "wiring or equipment has been put right and we have checked it. Before you move in, call %(phone)s."
    )
    return say(told, phone=settings.UTILITY["phone"])


def tell_why_it_is_off(account: ServiceAccount, today: date, *, news: str = "") -> None:
    paragraphs = [
        news,
        why_it_is_off(account),
        _("An electrical inspection may be needed. Do not try to turn it on yourself."),
        _("If anyone there needs electricity for their health, take them where there is power, or call 911."),
    ]
    subject = say(_("The electricity at %(street)s is off for safety"), street=account.premises.street)
    message = Message("safety_shutoff", subject, paragraphs, account.url("home"))
    notify(account, message, today, channel_for(account, message))


def _reason(shutoff: SafetyShutoff, account: ServiceAccount) -> str:
    if shutoff.cause == SafetyShutoff.Cause.DANGER:
        told = _("We turned the electricity off on %(off_date)s because we found a dangerous condition.")
    elif shutoff.account_id == account.pk:
        told = _("We turned the electricity off on %(off_date)s because we found tampering or unauthorized use.")
    else:
        told = _("We turned the electricity off on %(off_date)s, before your service, because of tampering there.")
    remedy = shutoff.remedy if shutoff.remedy.endswith((".", "!", "?")) else f"{shutoff.remedy}."
    return together([say(told, off_date=shutoff.off_date), say(_("What must be done: %(remedy)s"), remedy=remedy)])
