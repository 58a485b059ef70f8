"""Comparing names and addresses as people type them."""

import re
import unicodedata

# The Postal Service's abbreviations (Publication 28), and other spellings that people use.
_SHORT_FORMS = {
    "apt": "apartment unit suite ste number no num",
    "ave": "avenue av",
    "bldg": "building",
    "blvd": "boulevard",
    "cir": "circle",
    "ct": "court",
    "cv": "cove",
    "dr": "drive",
    "expy": "expressway",
    "hwy": "highway",
    "ln": "lane",
    "mt": "mount",
    "pkwy": "parkway",
    "pl": "place",
    "plz": "plaza",
    "rd": "road",
    "sq": "square",
    "st": "street str saint",
    "ter": "terrace",
    "trl": "trail",
    "n": "north",
    "s": "south",
    "e": "east",
    "w": "west",
    "ne": "northeast",
    "nw": "northwest",
    "se": "southeast",
    "sw": "southwest",
}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_SHORTENED = {word: short for short, words in _SHORT_FORMS.items() for word in words.split()}
_SHORTENED |= {word: str(number) for number, word in enumerate(_ORDINALS, start=1)}
_TITLES = {"mr", "mrs", "ms", "miss", "dr", "jr", "sr", "ii", "iii", "iv", "inc", "llc", "co", "the"}


def _words(text: str) -> list[str]:
    """Letter case, accents, punctuation and spacing make no difference, and nor do characters that do not show."""
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    shown = "".join(char for char in decomposed if unicodedata.category(char) not in ("Mn", "Cf"))
    return re.findall(r"[^\W_]+", re.sub("['’]", "", shown))


def street_key(street: str) -> str:
    """Give the same text for "12 N. Main Street, #4B" and "12 north main st apt 4-b"."""
    words = [_SHORTENED.get(word, word) for word in _words(street)]
    words = [re.sub(r"^([0-9]+)(st|nd|rd|th)$", r"\1", word) for word in words if word != "apt"]
    return re.sub(r"(?<=[0-9]) (?=[a-z]$)", "", " ".join(words))


def is_same_address(typed: str, street: str, zip_code: str) -> bool:
    """Whether a whole address, typed on one line, is on that street and in no other ZIP code."""
    zip_codes = re.findall(r"\b([0-9]{5})(?:-[0-9]{4})?\s*$", typed)
    if zip_codes and zip_codes[0] != zip_code[:5]:
        return False
    words = typed.replace(",", " ").split()
    key = street_key(street)
    # A name may stand before the street, as in "c/o Pat Jones, 12 Main St".
    starts = [at for at, word in enumerate(words) if at == 0 or street_key(word) == key.partition(" ")[0]]
    runs = (" ".join(words[start:end]) for start in starts for end in range(start + 1, len(words) + 1))
    return key in map(street_key, runs)


def without_town(typed: str, city: str, state: str) -> str:
    """Give "12 Main St" for "12 Main St, Tulsa, OK 74100", however much of that ending was typed."""
    words = _words(re.sub(r"\b[0-9]{5}(-[0-9]{4})?\s*$", "", typed))
    for ending in (_words(state), _words(city)):
        if ending and words[-len(ending) :] == ending:
            words = words[: -len(ending)]
    return " ".join(words)


def is_same_name(one: str, other: str) -> bool:
    return sorted(_words(one)) == sorted(_words(other))


def has_same_names(one: str, other: str) -> bool:
    """As `is_same_name`, but a title, a middle name or a second surname may be left out."""
    shorter, longer = sorted((_name_words(one), _name_words(other)), key=len)
    if "".join(shorter) == "".join(longer):
        return True
    whole_words = {word for word in shorter if len(word) > 1}
    return len(whole_words) > 1 and whole_words <= set(longer)


def may_be_same_person(one: str, other: str) -> bool:
    """Loose enough for "J. Smith" and "Jon Smith" to be John Smith, so only for people at one address."""
    if has_same_names(one, other):
        return True
    ours = _given_names_first(one)
    theirs = _given_names_first(other)
    if len(ours) < 2 or len(theirs) < 2 or ours[-1] != theirs[-1]:
        return False
    return bool({word[0] for word in ours[:-1]} & {word[0] for word in theirs[:-1]})


def _given_names_first(name: str) -> list[str]:
    surname, _comma, given_names = name.partition(",")
    return [*_name_words(given_names), *_name_words(surname)]


def _name_words(name: str) -> list[str]:
    return [word for word in _words(name) if word not in _TITLES]
