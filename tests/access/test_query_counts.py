"""Nothing that can be read makes more queries for a larger household, or when the tables have more rows."""

from collections import Counter

import pytest
from django.contrib import admin

from tests.access.cast import Household, login
from tests.access.expected import RULES
from tests.access.walk import Visitor, routes, urls

pytestmark = pytest.mark.django_db

# One for each of the tariff's two portfolios.
TWO_ROWS_AT_MOST = "admin/programs/greenpool/"


def read_everything(household):
    owner, superuser = Visitor(household.owner), Visitor(login(is_staff=True, is_superuser=True))
    return {
        (route.name, n): (url, (owner if "owner" in RULES[route.name].readers else superuser).ask("get", url))
        for route in routes()
        if "get" in route.methods and RULES[route.name].readers and route.name != TWO_ROWS_AT_MOST
        for n, url in enumerate(urls(route, household))
    }


def rows_listed(response):
    return len(response.context_data["cl"].result_list)


def test_queries_do_not_grow_with_rows(household, monkeypatch):
    for model_admin in admin.site._registry.values():
        # On a full page, more rows would not show.
        monkeypatch.setattr(model_admin, "list_per_page", 1000)
    few, many = read_everything(household), read_everything(Household(4).join_programs())

    for route in routes():
        if route.model_admin and route.name.count("/") == 3 and route.name != TWO_ROWS_AT_MOST:
            assert 0 < rows_listed(few[route.name, 0][1]) < rows_listed(many[route.name, 0][1]), route.name
    growing = []
    for key, (url, after) in many.items():
        before = few[key][1]
        assert before.status_code == after.status_code, url
        if len(after.statements) > len(before.statements):
            sql, _ = (Counter(after.statements) - Counter(before.statements)).most_common(1)[0]
            source = sql.partition(" FROM ")[2][:150]
            growing.append(f"{url} went from {len(before.statements)} to {len(after.statements)} queries, on {source}")
    assert not growing, "\n".join(growing)
