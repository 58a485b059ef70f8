"""An app that knows nothing of us but the generated client, and the customer's browser and authenticator beside it."""

import re
import time
from contextlib import closing
from functools import cache
from importlib import import_module
from pathlib import Path

import httpx
import lxml.html
import schemathesis
from allauth.mfa.totp.internal import auth as totp
from django.core import mail
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections
from django.test import Client

from tests import make

PACKAGE = "generated_pso_client"


@cache
def operations():
    """The name of each generated module, by its operation's id."""
    folder = Path(import_module(PACKAGE).__file__).parent
    return {file.stem: f"{PACKAGE}.api.{file.parent.name}.{file.stem}" for file in folder.glob("api/*/[!_]*.py")}


@cache
def schema():
    return schemathesis.openapi.from_path(Path(import_module(PACKAGE).__file__).parents[1] / "schema.json")


def portal(environ, start_response):
    """Django would close the connection around each request, and so end the test's transaction."""
    signals = (request_started, request_finished)
    for signal in signals:
        signal.disconnect(close_old_connections)
    try:
        with closing(_handler()(environ, start_response)) as response:
            return list(response)
    finally:
        for signal in signals:
            signal.connect(close_old_connections)


_handler = cache(WSGIHandler)


class App:
    def __init__(self):
        self.received = []
        self.package = import_module(PACKAGE)
        self.models = import_module(f"{PACKAGE}.models")
        self.connection = {
            "base_url": "http://testserver",
            "raise_on_unexpected_status": True,
            "httpx_args": {
                "transport": httpx.WSGITransport(portal),
                "event_hooks": {"response": [self.received.append]},
            },
        }
        self.client = self.package.Client(**self.connection)

    def use_token(self, token):
        self.client = self.package.AuthenticatedClient(
            token=token, auth_header_name="X-Session-Token", prefix="", **self.connection
        )
        return self

    def use_key(self, secret):
        self.client = self.package.AuthenticatedClient(token=secret, **self.connection)
        return self

    def send(self, operation, *path, **given):
        """Give the whole response, whatever its status."""
        response = import_module(operations()[operation]).sync_detailed(*path, client=self.client, **given)
        # A generated model lets a wrong type through, and anything at all where a null is allowed.
        schema().find_operation_by_id(operation).validate_response(self.received.pop())
        return response

    def call(self, operation, *path, **given):
        response = self.send(operation, *path, **given)
        assert response.status_code < 300, (operation, response.content)
        return response.parsed

    def refusal(self, operation, *path, **given):
        answer = self.send(operation, *path, **given).parsed
        assert isinstance(answer, self.models.Error), answer
        return answer.error

    def step(self, operation, **given):
        """Take a step in signing in, and keep the latest token."""
        answer = self.call(operation, **given)
        if answer.token:
            self.use_token(answer.token)
        else:
            self.client = self.package.Client(**self.connection)
        return answer

    def sign_in(self, email):
        answer = self.step("auth_sign_in", body=self.models.CredentialsRequest(email=email, password=make.PASSWORD))
        assert answer.next_step == "done"
        return self


def press_in_browser(url, label):
    """Open the sandbox's checkout, and press one of its buttons."""
    browser = Client()
    page = browser.get(url, follow=True)
    (button,) = lxml.html.fromstring(page.content).xpath("//button[normalize-space()=$label]", label=label)
    browser.post(page.request["PATH_INFO"], {button.get("name"): button.get("value", "")}, follow=True)


def authenticator_code(secret):
    return totp.format_hotp_value(totp.hotp_value(secret, int(time.time()) // 30))


def end_of_emailed_link(to):
    message = next(each for each in reversed(mail.outbox) if to in each.to)
    return re.search(r"https?://\S+/([^/\s]+)/$", message.body, re.MULTILINE)[1]
