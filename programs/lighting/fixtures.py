"""The fixtures of the lighting schedules."""

from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.periods import Month
from accounts.refusals import Refusal
from billing.enrollment.eligibility import Choices
from billing.rating.rates import Fixture
from billing.tariffs.library import current_book
from programs.utilities import OTHER_UTILITY, is_another_utilitys

# The schedule of the lights that any customer can have.
AREA_LIGHTS = "AL"


def catalog(account: ServiceAccount, today: date) -> dict[str, Fixture]:
    if is_another_utilitys(account):
        raise Refusal("other_utility", OTHER_UTILITY)
    book = current_book()
    return Choices(book, account, today).rate.fixtures or book.rate(AREA_LIGHTS, Month.of(today))[0].fixtures


def is_street_light(code: str, today: date) -> bool:
    rate, _fixture = current_book().fixture(code, Month.of(today))
    return rate.schedule != AREA_LIGHTS
