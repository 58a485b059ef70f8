import pytest
import time_machine

from accounts.notices.kinds import KINDS
from accounts.notices.models import Notice
from programs.models import Contract
from tests import make
from tests.access.cast import Household
from tests.access.walk import undone


@pytest.fixture(scope="module")
def household(django_db_setup, django_db_blocker):
    """The smallest household of the access tests, with its bare rows made fit to be read on every account."""
    with django_db_blocker.unblock(), undone():
        with time_machine.travel(make.noon(make.TODAY).timestamp()):
            built = Household(1).join_programs()
        Notice.objects.exclude(kind__in=KINDS).update(kind="bill")
        Contract.objects.filter(load_kw=None).update(load_kw=1000)
        yield built
