import pytest

from billing.daily.checking import disagreements


@pytest.fixture(autouse=True)
def books_agree_at_the_end(db):
    yield
    assert list(disagreements()) == []
