import pytest

from programs import conflicts
from programs.base import PROGRAMS
from tests import make
from tests.make import text_of
from tests.programs.conftest import Programs


def take(trait, programs, api, account):
    """Gives the refusal's code, or None."""
    routes = {
        "time_of_day": ("rates/change/", {"rate_code": "028", "accept_terms": True}),
        "autopay": ("autopay/", {"method": "card", "authorize": True}),
    }
    if trait not in routes:
        return programs.do(trait)
    route, body = routes[trait]
    return api.post(f"/api/v1/accounts/{account}/{route}", body).json().get("error", {}).get("code")


PAIRS = [
    ("powerpay", "amp"),
    ("powerpay", "non-standard-meter"),
    ("powerpay", "autopay"),
    ("non-standard-meter", "time_of_day"),
]


@pytest.mark.parametrize(("first", "second"), [*PAIRS, *(pair[::-1] for pair in PAIRS)])
def test_a_conflict_holds_in_both_directions(programs, api, account, first, second):
    assert take(first, programs, api, account) is None
    assert take(second, programs, api, account) == f"conflicts_with_{first.replace('-', '_')}"


@pytest.mark.postgres
@pytest.mark.parametrize("locks", [True, False], ids=["with the lock", "control"])
def test_two_conflicting_requests_at_once(race, linger, without_locks, account, owner, locks):
    def join(slug):
        form = PROGRAMS[slug].actions[0](account, owner, make.TODAY, {"accept_terms": True})
        assert form.is_valid()
        return form.submit()

    linger(conflicts, "has_trait")
    if not locks:
        without_locks()
    race(lambda: join("amp"), lambda: join("powerpay"))
    assert account.amp_plans.count() + account.powerpay_plans.count() == (1 if locks else 2)


def test_consent_is_needed_and_kept_word_for_word(programs, page, account, owner):
    assert programs.do("amp", accept_terms=False) == "invalid"
    url = account.url("program_action", "amp", "join")
    shown = text_of(page.post(url))
    assert not account.amp_plans.exists()
    page.post(url, {"accept_terms": "on"})
    consent = account.consents.get()
    assert (consent.given_by, consent.text.replace("\n", " ") in shown) == (owner, True)
    assert programs.do("amp") == "not_offered"


def test_every_program_says_what_it_means_or_why_not(api, page, owner):
    account = make.account(owner, is_ami=False)
    listed = {each["program"]: each for each in api.get(Programs(api, account).base).json()["results"]}
    assert listed.keys() == PROGRAMS.keys() - {"contracts", "curtailment"}
    assert all(each["effect"] for each in listed.values())
    assert listed["powerpay"]["barrier"]["message"] in text_of(page.get(account.url("programs")))


def test_staff_act_for_a_customer_with_a_reason(admin, account, staff):
    url = f"/admin/programs/consent/for/{account.pk}/medical/join/"
    admin.post(url, {"accept_terms": "on"})
    assert not account.medical_notices.exists()
    admin.post(url, {"accept_terms": "on", "reason": "Phoned"})
    assert account.audit_entries.values_list("actor", "reason").get() == (staff.pk, "Phoned")
    assert "Programs Medical certificate" in text_of(admin.get(make.admin_url(account)))
