from datetime import datetime, time
from pathlib import Path

import pytest
import time_machine
from django.conf import settings
from django.db import connection, transaction
from django.test import Client
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings
from rest_framework.test import APIClient

from accounts.customers.models import Meter, Premises
from accounts.logins.models import User
from accounts.notices.compose import Message
from accounts.notices.kinds import KINDS
from accounts.periods import CENTRAL
from tests import make
from tests.world import World

pytest_plugins = ["tests.races"]

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_runtest_setup(item):
    if (item.get_closest_marker("postgres") or item.get_closest_marker("worker")) and connection.vendor != "postgresql":
        pytest.skip("needs PostgreSQL: set DATABASE_URL")
    if item.get_closest_marker("worker") and not settings.REDIS_URL:
        pytest.skip("needs Redis: set REDIS_URL")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "examples").is_dir():
        pytest.skip("needs the shared folder of tariff texts and sample files beside the project")
    return SHARED


@pytest.fixture(autouse=True)
def clock(request):
    """Tests start at noon on make.TODAY, and step with `clock(day)`. Those with a worker share its real clock."""
    if request.node.get_closest_marker("worker"):
        yield None
        return
    with time_machine.travel(make.noon(make.TODAY).timestamp()) as traveller:
        yield lambda day, hour=12: traveller.move_to(datetime.combine(day, time(hour), CENTRAL).timestamp())


@pytest.fixture(autouse=True)
def commits_run_their_hooks(monkeypatch):
    """A test's own transaction never commits. Queue tasks as if the blocks directly inside it did."""
    leave, on_commit = transaction.Atomic.__exit__, transaction.on_commit

    def run_hooks():
        if all(block._from_testcase for block in connection.atomic_blocks):
            while connection.run_on_commit:
                connection.run_on_commit.pop(0)[1]()

    def leave_and_run(self, kind, error, traceback):
        leave(self, kind, error, traceback)
        if kind is None and not self._from_testcase:
            run_hooks()

    monkeypatch.setattr(transaction.Atomic, "__exit__", leave_and_run)
    monkeypatch.setattr(transaction, "on_commit", lambda hook: (on_commit(hook), run_hooks()))


@pytest.fixture(autouse=True)
def notices_are_of_kinds_that_the_schema_lists(monkeypatch):
    written = set()
    write = Message.__init__

    def write_and_note(self, *args, **kwargs):
        write(self, *args, **kwargs)
        written.add(self.kind)

    monkeypatch.setattr(Message, "__init__", write_and_note)
    yield
    assert written <= {*KINDS, "test"}


@pytest.fixture
def owner(db):
    return User.objects.create_user("owner@example.com", make.PASSWORD)


@pytest.fixture
def stranger(db):
    return User.objects.create_user("stranger@example.com", make.PASSWORD)


@pytest.fixture
def staff(db):
    return User.objects.create_superuser("staff@example.com", make.PASSWORD)


@pytest.fixture
def account(owner):
    """A Tulsa home on the default rate since 1 July 2026, read on the 1st, with no readings yet."""
    return make.account(owner)


@pytest.fixture
def page(owner):
    client = Client()
    client.force_login(owner)
    return client


@pytest.fixture
def api(owner):
    client = APIClient()
    client.force_login(owner)
    return client


@pytest.fixture
def admin(staff):
    client = Client()
    client.force_login(staff)
    return client


@pytest.fixture
def world(account, staff, clock):
    """Whatever a test does in it, the books must agree at the end."""
    world = World(account, staff, clock)
    yield world
    world.check()


@pytest.fixture
def vacant(db):
    premises = Premises.objects.create(street="5 Empty Road", city="Tulsa", zip_code="74100", jurisdiction_id="TULSA")
    Meter.objects.create(premises=premises, number="V1")
    return premises
