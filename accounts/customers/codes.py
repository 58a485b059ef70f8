"""The codes that bills and letters carry. Each day has its own, so one can expire with nothing being stored."""

from datetime import date, timedelta

from django.utils.crypto import salted_hmac

# No 0, 1, I, L, O or U: people type these codes from paper.
ALPHABET = "23456789ABCDEFGHJKMNPQRSTVWXYZ"
LENGTH = 10
GOOD_FOR = timedelta(days=45)


def code_of(seed: str, day: date) -> str:
    """The site's secret key is mixed in, because an earlier release printed the seed itself."""
    digest = salted_hmac("claim-code", f"{seed}/{day}", algorithm="sha256").digest()
    number = int.from_bytes(digest)
    characters = []
    for _ in range(LENGTH):
        number, place = divmod(number, len(ALPHABET))
        characters.append(ALPHABET[place])
    return "".join(characters)


def printed(code: str) -> str:
    return f"{code[:5]}-{code[5:]}"
