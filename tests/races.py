"""Fixtures for making two requests race."""

import threading
from contextlib import suppress

import pytest
from django.db import connections

from accounts.customers.models import ServiceAccountQuerySet
from accounts.refusals import Refusal


@pytest.fixture
def race(transactional_db):
    """Run functions at the same moment, each on its own connection. Gives each one's result or error."""

    def run(*functions):
        start, results = threading.Barrier(len(functions)), [None] * len(functions)

        def attempt(index):
            start.wait()
            try:
                results[index] = functions[index]()
            except Refusal as refusal:
                results[index] = refusal.code
            except Exception as error:
                results[index] = error
            finally:
                connections.close_all()

        threads = [threading.Thread(target=attempt, args=[index]) for index in range(len(functions))]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        return results

    return run


@pytest.fixture
def linger(monkeypatch):
    """Make callers of a function wait a moment for each other just after it, so that a race is certain to be lost."""

    def patch(owner, name):
        original, both = getattr(owner, name), threading.Barrier(2)

        def lingering(*args, **kwargs):
            result = original(*args, **kwargs)
            with suppress(threading.BrokenBarrierError):  # A lock kept the other one out.
                both.wait(timeout=0.5)
            return result

        monkeypatch.setattr(owner, name, lingering)

    return patch


@pytest.fixture
def without_locks(monkeypatch):
    """For a race test's control."""
    return lambda: monkeypatch.setattr(ServiceAccountQuerySet, "locked", ServiceAccountQuerySet.whole)
