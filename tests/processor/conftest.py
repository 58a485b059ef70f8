import pytest

from tests.our_word.conftest import programs as programs
from tests.our_word.conftest import world_with as world_with
from tests.payments.stripe_stand_in import SECRET_KEY, WEBHOOK_SECRET, Server


@pytest.fixture(scope="module")
def server():
    with Server() as server:
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def stripe(server, settings, monkeypatch):
    stand_in = server.afresh()
    settings.STRIPE = {"secret_key": SECRET_KEY, "webhook_secret": WEBHOOK_SECRET, "api_base": stand_in.url}
    settings.PAYMENT_PROCESSOR = "stripe"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return stand_in
