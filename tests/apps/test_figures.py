"""Whatever a sentence says, a field gives as well: every route that an app can read, for each demo customer."""

import re
from datetime import datetime
from decimal import Decimal

import pytest
from django.core.management import call_command
from rest_framework.test import APIClient

from accounts.customers.models import ServiceAccount
from tests.access.walk import routes
from tests.our_word import steps
from tests.people.person import Person
from tests.programs.stated import AMOUNTS, DATE

PREFIX = "api/v1/accounts/<number>/"
COUNTS = r"(?<![\d$.,-])(\d+)(?:°F| (?:business |more )?(?:days?|months?|bills|hours?|installments?|years?|of \d))"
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
    for pattern in [*AMOUNTS, COUNTS]:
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
    answer = {"text": "Pay $1,200.50 by Jan 5, 2027, or in 3 installments.", "amount": "1200.50"}
    assert [stated for _name, stated, _sentence in left_out(answer)] == ["3", "Jan 5, 2027"]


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


@pytest.fixture
def holder(owner, account):
    return Person(owner, account)


def missing_figures(person):
    person.sign_in()
    missing = []
    for rest in routes_of(person.account):
        response = person.call("get", rest, page_size=500)
        assert response.status_code < 500
        if response["Content-Type"] == "application/json":
            missing += [(rest, name, stated, said[:300]) for name, stated, said in left_out(response.json())]
    return missing


def test_every_figure_is_a_field_after_returns_corrections_a_cut_off_and_a_move(world, holder):
    world.skip_to("2026-08-01")
    steps.take_back(world, world.pay())
    steps.take_back(world, world.pay(), "50")
    steps.charge_cash_deposit(world, "200")
    missing = missing_figures(holder)
    steps.through(world, "2026-08-23", "2026-08-31", "2026-09-01", "2026-09-02", "2026-09-03", "2026-09-08")
    missing += missing_figures(holder)
    steps.correct_july(world, 1300)
    steps.dispute_july(world, "20")
    world.pay("900")
    world.skip_to("2026-09-09")
    missing += missing_figures(holder)
    steps.leave_on(world, "2026-09-15")
    steps.through(world, "2026-09-15", "2026-09-20", "2026-10-20")
    missing += missing_figures(holder)
    assert not missing, "\n".join(map(str, sorted(set(missing))))


@pytest.mark.parametrize("program", ["amp", "powerpay"])
def test_every_figure_is_a_field_in_a_program_that_goes_wrong(world, holder, program):
    steps.through(world, "2026-08-01", "2026-08-10")
    assert holder.programs.do(program) is None
    paid = world.pay("100")
    steps.through(world, "2026-08-11", "2026-08-14")
    steps.take_back(world, paid)
    steps.through(world, "2026-08-17", "2026-08-18", "2026-08-24", "2026-09-01")
    missing = missing_figures(holder)
    steps.correct_july(world, 800)
    steps.through(world, "2026-09-02", "2026-09-24", "2026-10-01", "2026-10-24")
    missing += missing_figures(holder)
    steps.leave_on(world, "2026-10-27")
    steps.through(world, "2026-10-27", "2026-10-31")
    missing += missing_figures(holder)
    assert not missing, "\n".join(map(str, sorted(set(missing))))
