from copy import deepcopy
from datetime import date
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from accounts.api.figures import figures_as_json
from accounts.quantities import in_kwh
from accounts.sentences import say, together
from tests.apps.test_figures import left_out
from tests.make import days


def test_a_sentence_reads_as_people_write_and_keeps_its_figures():
    said = say(
        "Pay %(fee)s by %(due_date)s for %(used)s.", fee=Decimal("1200.5"), due_date=date(2027, 1, 5), used=in_kwh(1500)
    )
    assert said == "Pay $1,200.50 by Jan 5, 2027 for 2 kWh."
    assert figures_as_json(said) == [
        {"name": "fee", "unit": "dollars", "amount": "1200.50", "date": None},
        {"name": "due_date", "unit": "date", "amount": None, "date": "2027-01-05"},
        {"name": "used", "unit": "kwh", "amount": "2", "date": None},
    ]


def test_a_figure_that_the_sentence_does_not_state_is_not_given():
    said = say("It is %(increase)s more.", increase=Decimal(3), decrease=Decimal(-3))
    assert [figure["name"] for figure in figures_as_json(said)] == ["increase"]


def test_a_period_gives_its_first_and_last_days():
    said = say("From %(period)s.", period=days("2026-07-01", "2026-08-01"))
    assert [figure["date"] for figure in figures_as_json(said)] == ["2026-07-01", "2026-07-31"]


def test_a_customers_own_text_is_never_read_as_a_template():
    assert say("Hello %(name)s.", name="100% %(fee)s") == "Hello 100% %(fee)s."


@given(st.lists(st.decimals(-(10**7), 10**7, places=2) | st.dates(date(2000, 1, 1)), min_size=1, max_size=5))
def test_joining_nesting_and_copying_lose_no_figure(values):
    joined = together(say("It is %(figure)s.", figure=value) for value in values)
    said = deepcopy(say("Copy: %(subject)s", subject=joined))
    assert left_out({"text": said, "figures": figures_as_json(said)}) == []
    assert left_out({"text": said}) != []
