import pytest
from aiosmtpd.controller import Controller

from accounts.customers.contact import update_contact
from rig.processes import free_port
from tests.delivery.stand_ins import AUTH_TOKEN, SIGNING_KEY, MailServer, Twilio
from tests.loopback import serving
from tests.programs.conftest import Programs


@pytest.fixture(autouse=True)
def _providers(settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.EMAIL_PROVIDER = "mailgun"
    settings.ANYMAIL = {"MAILGUN_WEBHOOK_SIGNING_KEY": SIGNING_KEY}


@pytest.fixture
def smtp(settings):
    server = MailServer()
    controller = Controller(server, "127.0.0.1", free_port(), ready_timeout=60, server_hostname="localhost")
    controller.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST = "127.0.0.1"
    settings.EMAIL_PORT = controller.port
    yield server
    controller.stop()


@pytest.fixture
def twilio(settings):
    stand_in = Twilio()
    with serving(stand_in.answer) as url:
        settings.TWILIO = {"account_sid": "AC1", "auth_token": AUTH_TOKEN, "from": "+19185550100", "api_base": url}
        yield stand_in


@pytest.fixture
def by_text(account, twilio):
    """The account, having long since chosen texts."""
    account.phone = "(918) 555-0123"
    account.notices_by = "text"
    account.save()
    return account


@pytest.fixture
def paperless(account, owner):
    return update_contact(account, owner, paperless=True)


@pytest.fixture
def programs(api, account):
    return Programs(api, account)
