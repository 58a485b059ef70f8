import pytest

from accounts.weather import nws
from tests.loopback import serving
from tests.make import TODAY
from tests.weather.service import Service


@pytest.fixture
def service(db, shared, settings, monkeypatch, clock):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(nws, "SECONDS_TO_ANSWER", 0.5)
    clock(TODAY, 6)
    service = Service(shared / "weather")
    with serving(service.answer) as settings.NWS_API_BASE:
        yield service
