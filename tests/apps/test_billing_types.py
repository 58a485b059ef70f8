"""The schema types billing's closed sets, and describes what its routes take."""

import ast
import inspect
import textwrap

import pytest
from drf_spectacular.generators import SchemaGenerator

from billing import hooks
from billing.cutoffs import protections
from billing.cutoffs.api import HOLD_CODES
from billing.rating.schedules import Terms

ROUTES = ("usage", "demand", "bills", "rates", "agreements", "requests")


@pytest.fixture(scope="module")
def schema():
    return SchemaGenerator().get_schema(public=True)


def field(schema, path):
    component, name = path.split(".")
    return schema["components"]["schemas"][component]["properties"][name]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("Account.role", "claimant"),
        ("Alert.kind", "deposit"),
        ("Hold.code", "moratorium"),
        ("LedgerEntry.kind", "late_fee"),
        ("PublishedRate.group", "homes"),
        ("RequestKind.kind", "meter-test"),
        ("ServiceRequest.status", "in_progress"),
        ("ServiceRequestRequest.kind", "line-extension"),
        ("Deposit.grounds", "new_service"),
    ],
)
def test_a_closed_set_is_an_enum(schema, path, value):
    assert value in field(schema, path)["enum"]


@pytest.mark.parametrize(
    ("path", "term"), [("AcceptRequest.instalments", "most_instalments"), ("ExtendRequest.days", "extension_days")]
)
def test_a_limit_is_the_widest_that_a_tariff_can_set(schema, path, term):
    (most,) = (limit.le for limit in Terms.model_fields[term].metadata if hasattr(limit, "le"))
    assert (field(schema, path)["minimum"], field(schema, path)["maximum"]) == (1, most)


def test_every_query_parameter_is_described_and_typed(schema):
    prefixes = tuple(f"/api/v1/accounts/{{number}}/{route}/" for route in ROUTES)
    asked = [
        (path, parameter)
        for path, methods in schema["paths"].items()
        if path.startswith(prefixes) or path == "/api/v1/accounts/"
        for operation in methods.values()
        for parameter in operation.get("parameters", ())
        if parameter["in"] == "query"
    ]
    assert len(asked) > 20
    assert [path for path, each in asked if not (each.get("description") and each["schema"].get("type"))] == []


def test_every_hold_that_a_customer_can_be_shown_has_its_code_in_the_schema():
    sources = [inspect.getsource(holds) for holds in (protections.holds, *(each.holds for each in hooks.everyone))]
    calls = [
        node
        for source in sources
        for node in ast.walk(ast.parse(textwrap.dedent(source)))
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("Hold")
    ]
    codes = {ast.literal_eval(call.args[0] if call.args else call.keywords[0].value) for call in calls}
    assert "medical" in codes
    assert codes <= set(HOLD_CODES)
