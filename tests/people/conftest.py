import pytest

from tests.make import day
from tests.people.person import Person


@pytest.fixture
def holder(owner, account):
    return Person(owner, account)


@pytest.fixture
def somebody(db):
    """Makes a new login, with its eye on an account."""
    return Person.signed_up


@pytest.fixture
def outlasts(somebody, clock, admin, staff):
    """Claims with an address that is not on file, and waits out the ten days."""

    def claim(account, name="finder"):
        person = somebody(name, account)
        assert person.tries("post", "/claims/", number=account.number, code=account.printed_claim_code) is None
        clock(day("2026-12-30"))
        admin.force_login(staff)
        return person.sign_in()

    return claim


@pytest.fixture
def ex(account, holder, somebody):
    person = somebody("ex", account)
    person.share_id = holder.lets_in(person, "manage")
    return person
