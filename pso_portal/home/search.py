"""Finding one of a login's own accounts by its number, address or name, as people type them."""

import re

from django.db.models import QuerySet

from accounts.customers.matching import street_key
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.lookups import Among

LONGEST_SEARCH = 200
# Fewer digits than this are more likely a house number, and would match account numbers by chance.
FEWEST_DIGITS = 4
_DESCRIBING = ("premises__street", "premises__city", "premises__state", "premises__zip_code", "customer__name")


def narrowed(accounts: QuerySet[ServiceAccount], user: User, typed: str) -> QuerySet[ServiceAccount]:
    """The matching is done here, because no database knows that "North" is "N" or that "Pena" is "Peña"."""
    if not typed:
        return accounts
    digits = re.sub(r"[\s#.-]", "", typed)
    # Each word is kept in two forms: as it was typed, and as it compares.
    wanted = [(word, set(street_key(word).split())) for word in _plain_words(typed)]
    found = []
    for pk, number, *parts in ServiceAccount.objects.visible_to(user).values_list("pk", "number", *_DESCRIBING):
        is_its_number = len(digits) >= FEWEST_DIGITS and digits in number
        if is_its_number or _has_every_word(" ".join(parts), wanted):
            found.append(pk)
    return accounts.filter(Among("id", found))


def _plain_words(text: str) -> list[str]:
    return re.findall(r"[\w'’]+", text.casefold())


def _has_every_word(description: str, wanted: list[tuple[str, set[str]]]) -> bool:
    """A word may be spelled another way, or may not be finished yet."""
    words = _plain_words(description)
    keys = set(street_key(description).split())
    return all(key <= keys or any(word.startswith(beginning) for word in words) for beginning, key in wanted)
