"""Which email addresses and phone numbers work."""

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.models import Cause, DeadAddress, Notice
from accounts.refusals import Refusal

Channel = Notice.Channel


class Problem(NamedTuple):
    """A dead address, as its customer is shown it."""

    channel: str
    address: str
    cause: str
    found_date: date
    text: str
    can_try_again: bool


def normalized(channel: str, address: str) -> str:
    """Give the one spelling under which an address is remembered."""
    if channel == Channel.TEXT:
        return "+1" + re.sub("[^0-9]", "", address)[-10:]
    return address.strip().lower()


def address_of(account: ServiceAccount, channel: str) -> str:
    addresses: dict[str, str] = {
        Channel.EMAIL: account.email,
        Channel.TEXT: account.phone,
        Channel.LETTER: account.postal_address,
    }
    return addresses.get(channel, "")


def find_dead(channel: str, address: str) -> DeadAddress | None:
    return DeadAddress.objects.filter(address=normalized(channel, address)).first()


def dead_addresses_of(account: ServiceAccount) -> dict[str, DeadAddress]:
    """The keys are channels."""
    own = [normalized(channel, address_of(account, channel)) for channel in Notice.ELECTRONIC]
    return {dead.channel: dead for dead in DeadAddress.objects.filter(address__in=own)}


def needing_repair(account: ServiceAccount) -> list[DeadAddress]:
    """A STOP was their own choice, and a number that they did not choose for notices does not matter."""
    in_use = (Channel.EMAIL, account.notices_by)
    return [dead for dead in dead_addresses_of(account).values() if dead.channel in in_use and not dead.is_stopped]


def working_channel(account: ServiceAccount) -> str | None:
    """Give the customer's own choice of text or email, or else email, unless neither would reach them."""
    dead = dead_addresses_of(account)
    for channel in (account.notices_by, Channel.EMAIL):
        if address_of(account, channel) and channel not in dead:
            return channel
    return None


def paperless_ids(accounts: Iterable[ServiceAccount]) -> set[int]:
    """Find those that need no paper bill: they asked for none, and have an email address that works."""
    emails = {each.pk: normalized(Channel.EMAIL, each.email) for each in accounts if each.paperless and each.email}
    dead = set(DeadAddress.objects.filter(address__in=emails.values()).values_list("address", flat=True))
    return {pk for pk, email in emails.items() if email not in dead}


def explain(dead: DeadAddress, account: ServiceAccount) -> str:
    """Tell the customer what is wrong with an address of theirs, and what we do instead."""
    if dead.channel == Channel.EMAIL:
        told = _("Email to %(address)s comes back undelivered, so we are sending your bills on paper.")
    elif dead.is_stopped:
        told = _("We got STOP from %(address)s, so we send it no texts. To get them again, text START to us from it.")
    else:
        told = _("Texts to %(address)s do not arrive, so we are sending your notices by email or by mail.")
    return told % {"address": address_of(account, dead.channel)}


def problems_of(account: ServiceAccount) -> list[Problem]:
    return [
        Problem(
            channel=channel,
            address=address_of(account, channel),
            cause=dead.cause,
            found_date=dead.found_date,
            text=explain(dead, account),
            can_try_again=not dead.is_stopped,
        )
        for channel, dead in sorted(dead_addresses_of(account).items())
    ]


def mark_dead(channel: str, address: str, cause: Cause, words: str, today: date) -> DeadAddress:
    found = {"channel": channel, "cause": cause, "words": words, "found_date": today}
    dead, _is_new = DeadAddress.objects.get_or_create(address=normalized(channel, address), defaults=found)
    if cause == Cause.STOPPED and not dead.is_stopped:
        dead.cause = cause
        dead.words = words
        dead.save(update_fields=["cause", "words"])
    return dead


def revive(channel: str, address: str) -> None:
    """Its owner has shown that it works, or asked for messages again."""
    DeadAddress.objects.filter(address=normalized(channel, address)).delete()


@transaction.atomic
def try_again(account: ServiceAccount, channel: str, by: User) -> None:
    """The customer says that it works now. If it does not, the next notice marks it again."""
    dead = dead_addresses_of(account).get(channel)
    if dead is None:
        raise Refusal("address_works", _("We know of nothing wrong with that address."))
    if dead.is_stopped:
        raise Refusal("texts_stopped", _("That phone told us to stop. To get texts again, text START to us from it."))
    record(account, by, f"Asked us to try {dead} again")
    dead.delete()
