"""No page offers a person anything that they would then be refused for being who they are."""

import html
import re

import pytest

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY
from tests.access.walk import undone
from tests.make import text_of
from tests.our_word import steps

FORM = re.compile(r"<form([^>]*)>")
TURNED_AWAY = (
    "Only the account's holder can do this.",
    "To keep this account safe, you can do this from",
    "but not change it",
)


def just_billed(world, holder):
    world.skip_to("2026-08-01")
    world.turn_on_autopay()
    holder.call("post", "rates/change/", rate_code="028", accept_terms=True)
    holder.call("post", "requests/", kind="tree", text="A limb")
    dispute = f"bills/{world.account.bills.get().pk}/dispute/"
    assert holder.tries("post", dispute, amount="10.00", complaint="Too high") is None
    for program in ("amp", "medical", "aid", "older-adult"):
        assert holder.programs.do(program, agency="LIHEAP") is None
    holder.programs.do("third-party", name="Aunt", email="aunt@example.com")


def facing_a_shutoff(world, holder):
    steps.through(world, "2026-08-01", "2026-08-23", "2026-08-24")
    holder.call("put", "stop/", stop_date="2026-09-30")


def prepaying(world, holder):
    world.skip_to("2026-08-01")
    assert holder.programs.do("powerpay") is None
    world.pay("200")
    world.skip_to("2026-08-03")


def as_role(role, holder, somebody, today):
    if role == "claimant":
        ServiceAccount.objects.update(unconfirmed_to_date=today + 10 * DAY)
        return holder
    person = somebody(role, holder.account)
    holder.lets_in(person, role)
    return person


def is_turned_away(response):
    if response.status_code == 422:
        return any(words in text_of(response) for words in TURNED_AWAY)
    shown_on_form = " ".join(re.findall(r'role="alert">([^<]*)', response.content.decode()))
    return response.status_code in (403, 404) or any(words in html.unescape(shown_on_form) for words in TURNED_AWAY)


@pytest.mark.parametrize("role", ["view", "manage", "claimant"])
@pytest.mark.parametrize("story", [just_billed, facing_a_shutoff, prepaying])
def test_every_link_and_form_that_someone_is_shown_is_open_to_them(world, holder, somebody, story, role):
    story(world, holder)
    person = as_role(role, holder, somebody, world.today)
    closed = []
    for url, response in person.browse().items():
        if response.streaming or not response["Content-Type"].startswith("text/html"):
            continue
        if is_turned_away(response):
            closed.append(f"link to {url}")
        for attributes in FORM.findall(response.content.decode()):
            action = re.search(r'action="([^"]+)"', attributes)
            target = action[1] if action else url
            if 'method="post"' in attributes and "logout" not in target:
                with undone():
                    if is_turned_away(person.page.post(target)):
                        closed.append(f"form on {url}, to {target}")
    assert closed == []
