import pytest
import time_machine

from tests import make
from tests.access.cast import Household
from tests.access.walk import undone


@pytest.fixture(scope="module")
def household(django_db_setup, django_db_blocker):
    """Built once for a module, in a transaction around all its tests."""
    with django_db_blocker.unblock(), undone():
        with time_machine.travel(make.noon(make.TODAY).timestamp()):
            built = Household(2).join_programs()
        yield built
