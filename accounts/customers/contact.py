from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices import texts
from accounts.notices.compose import Message, notify
from accounts.notices.reports import TEXTS_ON
from accounts.refusals import Refusal

CONTACT_FIELDS = ("phone", "mailing_address", "paperless", "notices_by", "wants_reminders")


@transaction.atomic
def update_contact(account: ServiceAccount, by: User, **details: Any) -> ServiceAccount:
    account = account.lock()
    changed = [name for name in CONTACT_FIELDS if name in details and details[name] != getattr(account, name)]
    for name in changed:
        record(account, by, f"Changed {name.replace('_', ' ')} from '{getattr(account, name)}' to '{details[name]}'")
        setattr(account, name, details[name])
    if account.notices_by == "text" and not account.phone:
        raise Refusal("needs_phone", "To get notices by text, give us your mobile number.")
    if "notices_by" in changed and account.notices_by == "text" and not texts.are_available():
        raise Refusal("no_texts", "We cannot send text messages yet. Choose email.")
    account.save(update_fields=changed)
    if account.notices_by == "text" and {"phone", "notices_by"} & set(changed) and texts.are_real():
        _confirm_texts(account)
    return account


def _confirm_texts(account: ServiceAccount) -> None:
    """Carriers require it. It also finds a landline now, and not on the day of a warning."""
    subject = _(
        "Your notices now come by text. How often varies. Message and data rates may apply. Reply HELP for help"
    )
    notify(account, Message(TEXTS_ON, subject, [texts.terms()], account.url("profile")), timezone.localdate())
