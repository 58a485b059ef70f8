"""A request's fees and allowances are fields. Sheets 100-2 and 100-3 give $48, $81 and $20."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from billing.requests.models import ServiceRequest
from tests import make
from tests.apps.reading import figures, read, send
from tests.make import operate


def kinds(api, account):
    return {each["kind"]: each for each in read(api, account, "requests/kinds/")["results"]}


def ask(api, account, kind, **more):
    return ServiceRequest.objects.get(pk=send(api, account, "requests/", kind=kind, text="Please", **more)["id"])


def shown(api, request):
    return read(api, request.account, f"requests/{request.pk}/")


def test_each_kind_gives_its_fee(api, account):
    offered = kinds(api, account)
    fees = {kind: each["fee"] for kind, each in offered.items() if each["fee"] != "0.00"}
    assert fees == {"meter-test": "48.00", "special-reading": "20.00"}
    assert offered["meter-test"]["large_meter_fee"] == "81.00"
    assert figures(offered["meter-test"]) == {
        "days": "20",
        "tolerance": "0.5",
        "fee": "48.00",
        "large_meter_fee": "81.00",
    }


def test_a_hazard_gives_the_number_to_call(api, account, settings):
    assert kinds(api, account)["hazard"]["phone"] == settings.UTILITY["outage_phone"]


def test_the_second_check_of_a_reading_has_a_fee(api, account, admin):
    operate(admin, ask(api, account, "reread"), "close", text="Read")
    assert kinds(api, account)["reread"]["fee"] == "20.00"


def test_a_kind_that_would_be_refused_says_why(api, account):
    ask(api, account, "meter-test")
    barriers = {kind: each["barrier"]["code"] for kind, each in kinds(api, account).items() if each["barrier"]}
    assert barriers == {"meter-test": "already_asked"}


def test_a_request_gives_the_fee_that_was_quoted_and_the_one_charged(api, account, admin):
    request = ask(api, account, "meter-test")
    assert (shown(api, request)["quoted_fee"], shown(api, request)["fee"]) == ("48.00", None)
    operate(admin, request, "close", text="Tested", error_percent="0.2", is_ct="on")
    closed = shown(api, request)
    assert (closed["status"], closed["is_open"], closed["fee"]) == ("done", False, "81.00")
    assert figures(closed["messages"][-1]) == {"meter_error": "0.2", "fee": "81.00"}


def test_a_stored_request_is_linked_to_its_fee(api, account, admin):
    request = ask(api, account, "special-reading")
    operate(admin, request, "close", text="Read")
    ServiceRequest.objects.update(fee=None)
    import_module("billing.migrations.0009_request_figures").link_fees(apps, None)
    assert shown(api, request)["fee"] == "20.00"


def test_a_line_extension_gives_its_allowance_and_the_customers_share(api, account, admin):
    request = ask(api, account, "line-extension", feet=900, monthly_kwh=365)
    # 12 kWh a day stays in the first block: 153 days of summer, 212 of winter. Riders but fuel are 2.4627 cents.
    revenue = (12 * 17 + 1836 * 0.088792 + 2544 * 0.079241) * 1.02802 + 12 * 0.29 + 4380 * 0.024627
    allowance = Decimal(shown(api, request)["allowance"])
    assert float(allowance) == pytest.approx(3 * revenue, abs=0.6)
    operate(admin, request, "price-the-line", text="Valid for now.", cost=9000, cost_of_free_feet=1500)
    priced = shown(api, request)
    assert (priced["line_cost"], Decimal(priced["customer_share"])) == ("9000.00", 9000 - allowance)
    assert Decimal(figures(priced["messages"][-1])["further_allowance"]) == allowance - 1500


def test_a_short_line_costs_a_home_nothing(api, account, admin):
    request = ask(api, account, "line-extension", feet=300, monthly_kwh=365)
    operate(admin, request, "price-the-line", text="Valid for now.", cost=1500, cost_of_free_feet=1500)
    assert (shown(api, request)["allowance"], shown(api, request)["customer_share"]) == (None, "0.00")


def test_a_request_is_found_only_under_its_own_account(api, account, owner):
    request = ask(api, account, "tree")
    assert api.get(f"/api/v1/accounts/{make.account(owner)}/requests/{request.pk}/").status_code == 404


def test_a_kind_may_have_spaces_around_it(api, account):
    assert ask(api, account, " tree ").kind == "tree"
