from typing import Any

from django.db import transaction

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User

CONTACT_FIELDS = ("phone", "mailing_address", "paperless")


@transaction.atomic
def update_contact(account: ServiceAccount, by: User, **details: Any) -> ServiceAccount:
    account = account.lock()
    changed = [name for name in CONTACT_FIELDS if name in details and details[name] != getattr(account, name)]
    for name in changed:
        record(account, by, f"Changed {name.replace('_', ' ')} from '{getattr(account, name)}' to '{details[name]}'")
        setattr(account, name, details[name])
    account.save(update_fields=changed)
    return account
