"""Making, finding and revoking usage keys."""

import hashlib
import secrets
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power, Rights, Role, rights_of
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.sharing.traces import Trace, TraceKind, finds_traces
from billing.keys.models import LONGEST_NAME, UsageKey

# It lets the logs, and scanners for leaked secrets, recognize a key.
PREFIX = "pso_usage_"
# For each person on an account.
MOST_KEYS = 5
MAKING = Limit("make-usage-key", attempts=20, per=timedelta(days=1))
USING = Limit("use-usage-key", attempts=120, per=timedelta(hours=1))


class NewKey(NamedTuple):
    key: UsageKey
    # It is stored nowhere, so this is the only time that it can be shown.
    secret: str


def barrier(rights: Rights) -> Refusal | None:
    """Anyone with access may have a key, except someone who might only have found a bill."""
    return rights.refusal(Power.HOLD if rights.role == Role.CLAIMANT else Power.PROTECT)


def make_key(account: ServiceAccount, by: User, name: str, now: datetime) -> NewKey:
    today = timezone.localdate(now)
    name = " ".join(name.split())
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        told = _("Give the key a name of up to %(longest_name)s letters.")
        raise Refusal("bad_key_name", say(told, longest_name=LONGEST_NAME))
    MAKING.spend(by.pk, now)
    with transaction.atomic():
        account = account.lock()
        if refusal := barrier(rights_of(by, account, today)):
            raise refusal
        names = list(_working(account).filter(maker=by).values_list("name", flat=True))
        if name in names:
            raise Refusal("key_name_taken", _("You already have a key with that name. Revoke it, or use another name."))
        if len(names) >= MOST_KEYS:
            told = _("You can have %(most_keys)s keys for this account. Revoke one first.")
            raise Refusal("too_many_keys", say(told, most_keys=MOST_KEYS))
        # It has no hyphen, which could not be told from a break in the line.
        secret = PREFIX + secrets.token_hex(20)
        key = UsageKey.objects.create(account=account, maker=by, name=name, digest=_digest(secret), made_date=today)
        record(account, by, f"Made the usage key '{name}'")
    return NewKey(key, secret)


def keys_for(account: ServiceAccount, user: User, rights: Rights) -> QuerySet[UsageKey]:
    """Those that this person may see and revoke: everyone's for the holder, and otherwise their own."""
    keys = _working(account).select_related("maker").order_by("pk")
    return keys if rights.is_holder else keys.filter(maker=user)


@transaction.atomic
def revoke_key(key: UsageKey, by: User | None, today: date, reason: str = "") -> None:
    if UsageKey.objects.filter(pk=key.pk, revoked_date=None).update(revoked_date=today):
        record(key.account, by, f"Revoked the usage key '{key.name}' of {key.maker}", reason)


def use_key(secret: str, now: datetime) -> UsageKey | None:
    """Find the key, if it still works, and count this use of it."""
    today = timezone.localdate(now)
    working = UsageKey.objects.filter(revoked_date=None, maker__is_active=True)
    key = working.select_related("account", "maker").filter(digest=_digest(secret)).first()
    # Access can end without a revocation, as when staff give the account to another login.
    if key is None or barrier(rights_of(key.maker, key.account, today)):
        return None
    USING.spend(key.pk, now)
    if key.last_used_date != today:
        UsageKey.objects.filter(pk=key.pk).update(last_used_date=today)
    return key


@finds_traces
def _keys_left_by(account: ServiceAccount, person: User) -> Iterator[Trace]:
    for key in _working(account).filter(maker=person).order_by("pk"):
        text = _("Their usage key “%(name)s” stops working.") % {"name": key.name}
        yield Trace(TraceKind.USAGE_KEY, text, undo=partial(revoke_key, key))


def _working(account: ServiceAccount) -> QuerySet[UsageKey]:
    return UsageKey.objects.filter(account=account, revoked_date=None)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
