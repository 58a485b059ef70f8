"""Schemathesis on our own OpenAPI schema. PSO_FUZZ_EXAMPLES=200 makes it a long, unseeded run."""

import os

import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from accounts.logins.models import User
from tests import make
from tests.access.cast import login
from tests.access.walk import Visitor, routes, undone, values_for

pytestmark = pytest.mark.django_db

LONG = int(os.environ.get("PSO_FUZZ_EXAMPLES", 0))
# It has no two-step sign-in, and nobody has invited it.
NOT_FOR_THIS_LOGIN = ("/recovery-codes/", "/invitations/{token}/")
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]


@pytest.fixture
def schema():
    # As Django's own test client does, or the first request would close the test's transaction.
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    portal = get_wsgi_application()
    yield schemathesis.openapi.from_wsgi(
        "/api/v1/schema/", lambda environ, respond: portal(environ | {"REMOTE_ADDR": "127.0.0.1"}, respond)
    )
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


@pytest.fixture
def real(household):
    """For each path, who calls it and the real objects that it is tried on."""
    owner, superuser = Visitor(household.owner), Visitor(login(is_staff=True, is_superuser=True))
    newcomer = make.account(household.owner)

    def choices(route):
        found = values_for(route, household)
        if "/programs/" in route.name and route.methods == ["post"]:
            member = household.in_program.get(route.name.split("/")[-3], household.works)
            found += [{"number": member}, {"number": newcomer}]
        return [{name: str(value) for name, value in each.items()} for each in found]

    return {
        "/" + route.name.replace("<", "{").replace(">", "}"): (
            superuser if "/staff/" in route.name else owner,
            choices(route),
        )
        for route in routes()
        if route.name.startswith("api/")
    }


def fuzz(operation, visitor, choices):
    """The statuses that it gave."""
    statuses = set()
    valid, invalid = (operation.as_strategy(mode) for mode in (GenerationMode.POSITIVE, GenerationMode.NEGATIVE))
    takes_input = operation.body or operation.query

    @settings(max_examples=(LONG or 6) if takes_input else len(choices), derandomize=not LONG, phases=[Phase.generate])
    @given(valid | invalid if takes_input else valid, st.sampled_from(choices))
    def call(case, chosen):
        case.path_parameters = {name: value for name, value in chosen.items() if f"{{{name}}}" in case.path}
        with undone():
            response = case.call(headers={"X-Session-Token": visitor.token, "Accept-Encoding": "identity"})
        statuses.add(response.status_code)
        case.validate_response(response, checks=CHECKS)

    call()
    return statuses


def test_no_fault_and_no_departure(schema, real, subtests):
    operations = [each.ok() for each in schema.get_all_operations()]
    described = {path for path in real if not path.endswith(("/schema/", "/docs/"))}
    assert described == set(schema.raw_schema["paths"])
    for operation in operations:
        with subtests.test(operation.label):
            statuses = fuzz(operation, *real[operation.path])
            # A page past the last is a 404 too.
            assert statuses - {401, 403, 404} or operation.path.startswith("/api/v1/auth/")
            assert operation.method != "get" or 200 in statuses or operation.path.endswith(NOT_FOR_THIS_LOGIN)


def test_options_is_refused_without_a_fault(household):
    owner = Visitor(household.owner)
    for path in (f"accounts/{household.home}/stop/", "claims/letters/"):
        assert owner.ask("options", f"/api/v1/{path}").status_code == 405


def test_the_longest_email_address_can_share_an_account(household, client):
    email = f"{'a' * 62}@{'b' * 63}.{'c' * 63}.{'d' * 55}.example"
    client.force_login(household.owner)
    client.post(f"/api/v1/accounts/{household.home}/shares/", {"email": email, "access": "view"}, "application/json")
    client.force_login(User.objects.create_user(email))
    token = household.home.shares.get(email=email).token
    assert client.post(f"/api/v1/invitations/{token}/").status_code == 200
    for notice in household.home.notices.filter(kind="share"):
        notice.clean_fields()  # SQLite would store a text of any length.
