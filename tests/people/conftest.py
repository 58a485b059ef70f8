import pytest

from tests.people.person import Person


@pytest.fixture
def holder(owner, account):
    return Person(owner, account)


@pytest.fixture
def somebody(db):
    """Makes a new login, with its eye on an account."""
    return Person.signed_up
