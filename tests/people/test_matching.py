import pytest
from hypothesis import given
from hypothesis import strategies as st

from accounts.customers.matching import has_same_names, is_same_address, may_be_same_person, street_key
from billing.service.screening import find_premises
from tests import make


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("1 Vacant Street", "1 vacant st."),
        ("12 North Main Street, Apartment 4B", "12 N. Main St #4-b"),
        ("500 East 21st Place", "500 E 21 Pl"),
        ("7 Third Avenue Unit 2", "7 3rd ave apt 2"),
        ("9 O'Brien Road", "9 OBrien  Rd"),
    ],
)
def test_one_street_as_two_people_type_it(one, other):
    assert street_key(one) == street_key(other)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("1 Vacant Street", "11 Vacant Street"),
        ("12 N Main St", "12 S Main St"),
        ("500 E 21st Place", "500 E 21st Street"),
        ("7 Elm St Apt 2", "7 Elm St Apt 3"),
        ("7 Elm St Apt 2", "7 Elm St"),
        ("1 2nd St", "12 St"),
    ],
)
def test_different_homes_stay_apart(one, other):
    assert street_key(one) != street_key(other)


def test_the_same_street_in_another_town_is_another_address():
    assert is_same_address("7 Elm St, Tulsa OK", "7 Elm Street", "74100")
    assert not is_same_address("7 Elm St, Wichita, KS 67200", "7 Elm Street", "74100")


def test_an_application_finds_its_premises_and_no_neighbor(vacant):
    make.account(
        premises=type(vacant).objects.create(street="55 Empty Road", zip_code="74100", jurisdiction_id="TULSA")
    )
    assert find_premises(" 5 EMPTY RD. ", "74100-1234") == vacant
    assert find_premises("5 Empty Road", "74101") is None


WORDS = st.lists(st.text("abcefghknpqtuwxyz", min_size=4, max_size=8), min_size=2, max_size=4, unique=True)


@given(WORDS, st.randoms(), st.sampled_from([" ", "  ", ", ", "\u00a0", "-", " \u200b"]))
def test_order_case_and_spacing_never_hide_a_name(words, random, gap):
    retyped = gap.join(random.choice([str.upper, str.title])(word) for word in random.sample(words, len(words)))
    assert has_same_names(" ".join(words), retyped)
    assert may_be_same_person(retyped, " ".join(words))


@given(st.text(max_size=40), st.text(max_size=40))
def test_any_text_can_be_compared_either_way_round(one, other):
    assert may_be_same_person(one, other) == may_be_same_person(other, one)
