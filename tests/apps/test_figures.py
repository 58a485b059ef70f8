"""Whatever a sentence says, a field gives as well: every route that an app can read, for each demo customer."""

import re
from datetime import datetime
from decimal import Decimal

import pytest
from django.core.management import call_command
from rest_framework.test import APIClient

from accounts.customers.models import ServiceAccount
from tests.access.walk import routes
from tests.programs.stated import AMOUNTS, DATE

PREFIX = "api/v1/accounts/<number>/"
PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def fields_of(part):
    """Each value in it, however deep."""
    if isinstance(part, dict):
        part = list(part.values())
    if isinstance(part, list):
        return [value for each in part for value in fields_of(each)]
    return [str(part)]


def left_out(part):
    """Find each figure that a sentence states, and that is no field of the object which holds the sentence."""
    if isinstance(part, list):
        return [missing for each in part for missing in left_out(each)]
    if not isinstance(part, dict):
        return []
    fields = fields_of(part)
    numbers = {abs(Decimal(field)) for field in fields if PLAIN_NUMBER.fullmatch(field)}
    missing = []
    for name, value in part.items():
        if _is_given_elsewhere(name, part):
            continue
        missing += left_out(value)
        for sentence in value if isinstance(value, list) else [value]:
            if isinstance(sentence, str):
                missing += [(name, stated, sentence) for stated in _not_given(sentence, numbers, fields)]
    return missing


def _is_given_elsewhere(name, part):
    # `labeled_facts` repeats `facts` with their figures, and the yearly summary reprints rates/.
    if name == "facts" or (name == "body" and part.get("kind") == "yearly_summary"):
        return True
    # This is the name of a charge that ledger/ gives with its figures.
    if set(part) == {"description", "amount"}:
        return True
    # These are the tariff's own words for a rate or a charge, and a line's quantity and price written out.
    is_a_rate = "prices" in part or "rate_code" in part
    return (is_a_rate and name == "summary") or ("price" in part and name in ("description", "explanation", "working"))


def _not_given(sentence, numbers, fields):
    for pattern in AMOUNTS:
        yield from (each for each in re.findall(pattern, sentence) if Decimal(each.replace(",", "")) not in numbers)
    for stated in re.findall(DATE, sentence):
        if f"{datetime.strptime(stated, '%b %d, %Y'):%Y-%m-%d}" not in fields:  # noqa: DTZ007
            yield stated


def routes_of(account):
    own = [
        route.name.removeprefix(PREFIX)
        for route in routes()
        if route.name.startswith(PREFIX) and "get" in route.methods
    ]
    found = [rest for rest in own if "<" not in rest and "download" not in rest]
    found += [f"programs/{slug}/" for slug in ("medical", "aid", "older-adult", "third-party", "amp", "powerpay")]
    for kind in ("bills", "payments", "requests"):
        for pk in getattr(account, kind).order_by("-pk").values_list("pk", flat=True)[:1]:
            found += [
                rest.replace("<id>", str(pk)) for rest in own if rest.startswith(f"{kind}/<id>") and "pdf" not in rest
            ]
    return found


def test_the_check_notices_a_figure_that_is_only_in_a_sentence():
    answer = {"text": "Pay $1,200.50 by Jan 5, 2027.", "amount": "1200.50"}
    assert [stated for _name, stated, _sentence in left_out(answer)] == ["Jan 5, 2027"]


@pytest.mark.django_db
def test_every_figure_in_a_sentence_is_also_a_field():
    call_command("seed_demo", verbosity=0)
    missing = {}
    read = 0
    for account in ServiceAccount.objects.exclude(owner=None):
        app = APIClient()
        app.force_login(account.owner)
        for rest in routes_of(account):
            response = app.get(f"/api/v1/accounts/{account}/{rest}", {"page_size": 500})
            if response["Content-Type"] == "application/json":
                read += 1
                for name, stated, sentence in left_out(response.json()):
                    where = re.sub(r"[\d,.]+", "0", f"{rest} {name}: {sentence[-60:]}")
                    missing.setdefault(where, f"{stated} in {rest} {name}: {sentence!r}")
    assert read > 500
    assert not missing, "\n".join(missing.values())
