import pytest

from accounts.customers.models import Premises
from tests import make

ELM = "5551234999"
MAIN = "8880007777"


def home(owner, number, street, name):
    premises = Premises.objects.create(street=street, city="Tulsa", zip_code="74100", jurisdiction_id="TULSA")
    return make.account(owner, number=number, premises=premises, name=name)


@pytest.fixture(autouse=True)
def homes(owner, stranger):
    home(owner, ELM, "12 N Elm St, Apt 4B", "José Peña")
    home(owner, MAIN, "555 South Main Avenue", "Pat O'Brien")
    home(stranger, "3332221110", "14 N Elm St", "Sam Next-Door")


def found(api, typed):
    return [each["number"] for each in api.get("/api/v1/accounts/", {"search": typed}).json()["results"]]


@pytest.mark.parametrize(
    ("typed", "numbers"),
    [
        ("", [ELM, MAIN]),
        (ELM, [ELM]),
        ("555-123 4999", [ELM]),
        ("7777", [MAIN]),
        ("555", [MAIN]),
        ("12 north ELM street #4b", [ELM]),
        ("555 s. main ave, Tulsa, OK 74100", [MAIN]),
        ("main aven", [MAIN]),
        ("pena  jose", [ELM]),
        ("obrien", [MAIN]),
        ("O’Brien", [MAIN]),
        ("tulsa", [ELM, MAIN]),
        ("elm obrien", []),
    ],
)
def test_an_account_is_found_as_people_type_it(api, typed, numbers):
    assert found(api, typed) == numbers


@pytest.mark.parametrize("typed", ["14 N Elm St", "3332221110", "Next-Door"])
def test_a_strangers_account_is_never_found(api, typed):
    assert found(api, typed) == []


@pytest.mark.parametrize("typed", ["x" * 201, "elm\0"])
def test_a_search_that_is_too_long_or_unreadable_is_refused(api, typed):
    response = api.get("/api/v1/accounts/", {"search": typed})
    assert (response.status_code, list(response.json()["error"]["fields"])) == (400, ["search"])


def test_the_download_takes_the_same_search(api):
    rows = api.get("/api/v1/accounts/download/", {"search": "elm"}).content.decode()
    assert (ELM in rows, MAIN in rows) == (True, False)
