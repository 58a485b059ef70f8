import logging
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from rest_framework.test import APIClient

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.sharing.models import Share
from accounts.sharing.traces import undo_traces
from accounts.usage.readings import Readings, Series
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import facts_of
from billing.enrollment.switching import set_opening_rate
from billing.keys.issuing import make_key
from billing.keys.models import UsageKey
from billing.rating.pricing import rate_period
from billing.tariffs.library import current_book
from tests import make
from tests.make import TODAY, refused

pytestmark = pytest.mark.django_db


def url(account, route):
    return f"/api/v1/accounts/{account.number}/{route}/"


def holding(secret):
    return APIClient(headers={"Authorization": f"Bearer {secret}"})


def key_of(account, user, name="Home Assistant"):
    return holding(make_key(account, user, name, timezone.now()).secret)


def as_login(user):
    client = APIClient()
    client.force_login(user)
    return client


@pytest.fixture
def viewer(account):
    user = User.objects.create_user("viewer@example.com")
    Share.objects.create(account=account, email=user.email, user=user, access="view", invited_date=TODAY)
    return user


def test_the_secret_is_shown_once_and_not_stored(api, account):
    made = api.post(url(account, "usage-keys"), {"name": "Garage"})
    secret = made.json()["secret"]
    assert (made.status_code, "no-store" in made["Cache-Control"]) == (201, True)
    assert holding(secret).get(url(account, "usage/readings")).status_code == 200
    listed = api.get(url(account, "usage-keys"))
    assert listed.json()["results"][0]["last_used_date"] == "2026-12-18"
    kept = [listed.content, list(UsageKey.objects.values()), list(account.audit_entries.values())]
    assert secret[-20:] not in str(kept)


def test_a_key_opens_only_its_own_routes_of_its_own_account(account, owner):
    key = key_of(account, owner)
    for route in ("bills", "usage", "usage-keys", "profile"):
        assert key.get(url(account, route)).status_code == 401
    assert key.get("/api/v1/auth/me/").status_code == 401
    assert key.post(url(account, "usage-keys"), {"name": "More"}).status_code == 401
    assert key.get(account.url("usage_keys")).status_code == 302
    assert key.get(url(make.account(owner), "usage/readings")).status_code == 404


def test_a_key_is_not_taken_from_a_url_and_is_kept_out_of_the_logs(account, owner, caplog):
    secret = make_key(account, owner, "Garage", timezone.now()).secret
    assert APIClient().get(url(account, "usage/prices"), {"key": secret, "access_token": secret}).status_code == 401
    logging.getLogger("gunicorn.access").warning("GET /?key=%s", secret)
    assert "pso_usage_[hidden]" in caplog.text
    assert secret[-20:] not in caplog.text


def test_the_holder_sees_and_revokes_every_key_and_others_only_their_own(api, account, owner, viewer):
    key_of(account, owner)
    guest = as_login(viewer)
    made = guest.post(url(account, "usage-keys"), {"name": "Theirs"}).json()
    assert [each["name"] for each in guest.get(url(account, "usage-keys")).json()["results"]] == ["Theirs"]
    assert api.get(url(account, "usage-keys")).json()["count"] == 2
    holders = UsageKey.objects.get(maker=owner)
    assert guest.delete(url(account, f"usage-keys/{holders.pk}")).status_code == 404
    assert guest.post(account.url("revoke_usage_key", holders.pk)).status_code == 404
    assert api.delete(url(account, f"usage-keys/{made['key']['id']}")).status_code == 204
    assert holding(made["secret"]).get(url(account, "usage/prices")).status_code == 401
    assert [(entry.actor, entry.what) for entry in account.audit_entries.all()[:2]] == [
        (owner, "Revoked the usage key 'Theirs' of viewer@example.com"),
        (viewer, "Made the usage key 'Theirs'"),
    ]


def test_an_unconfirmed_claimant_cannot_make_a_key(api, page, account):
    ServiceAccount.objects.update(unconfirmed_to_date=TODAY)
    assert api.post(url(account, "usage-keys"), {"name": "Mine"}).json()["error"]["code"] == "claim_unconfirmed"
    assert "Make the key" not in make.text_of(page.post(account.url("usage_keys"), {"name": "Mine"}))
    assert not UsageKey.objects.exists()


@pytest.mark.parametrize(
    "lose_access",
    [
        lambda user: Share.objects.update(revoked_date=TODAY),
        lambda user: User.objects.filter(pk=user.pk).update(is_active=False),
    ],
)
def test_a_key_stops_when_its_maker_loses_access(account, viewer, lose_access):
    key = key_of(account, viewer)
    assert key.get(url(account, "usage/readings")).status_code == 200
    lose_access(viewer)
    assert key.get(url(account, "usage/readings")).status_code == 401


def test_a_key_is_a_trace_so_it_does_not_come_back_with_new_access(account, owner, viewer):
    key = key_of(account, viewer)
    kept = key_of(account, owner)
    assert "usage_key" in [trace.kind for trace in undo_traces(account, viewer, owner, TODAY)]
    assert [each.get(url(account, "usage/readings")).status_code for each in (key, kept)] == [401, 200]


def test_names_and_the_number_of_keys_are_limited(account, owner):
    for number in range(5):
        key_of(account, owner, f"Key {number}")
    for name, code in (("Key  0", "key_name_taken"), ("Sixth", "too_many_keys"), ("\x07", "bad_key_name")):
        with refused(code):
            key_of(account, owner, name)


def test_a_key_can_ask_120_times_an_hour(account, owner, clock):
    key = key_of(account, owner)
    # A bad request counts too, and is quicker.
    statuses = [key.get(url(account, "usage/readings"), {"first_day": "x"}).status_code for _ in range(121)]
    assert statuses == [400] * 120 + [429]
    clock(TODAY, 14)
    assert key.get(url(account, "usage/readings")).status_code == 200


def test_an_agent_revokes_a_key(account, owner):
    key = key_of(account, owner)
    agent = User.objects.create_user("agent@example.com", is_staff=True)
    agent.groups.add(Group.objects.get(name="Agent"))
    client = Client()
    client.force_login(agent)
    row = UsageKey.objects.get()
    assert row.digest not in make.text_of(client.get(make.admin_url(row)))
    assert "no longer works" in make.text_of(make.operate(client, row, "revoke", reason="Leaked"))
    assert key.get(url(account, "usage/readings")).status_code == 401


# Readings.


def readings(client, account, first_day, last_day=None):
    return client.get(url(account, "usage/readings"), {"first_day": first_day, "last_day": last_day or first_day})


def test_each_interval_costs_what_the_chart_says_across_a_read_day(api, account):
    make.use(account, "2026-07-01", "2026-08-05", wh=lambda at: 500 + 100 * at.hour)
    make.bill(account, "2026-08-01")
    chart = []
    for day in ("2026-07-31", "2026-08-01"):
        chart += api.get(url(account, "usage"), {"zoom": "day", "day": day}).json()["bars"]
    given = readings(api, account, "2026-07-31", "2026-08-01").json()["intervals"]
    assert len(given) == 48
    assert [(each["start_at"], each["cost"]) for each in given] == [(bar["start_at"], bar["cost"]) for bar in chart]


def test_a_periods_intervals_add_up_to_its_bill(api, account):
    make.use(account, "2026-07-01", "2026-08-01")
    weeks = [(1, 7), (8, 14), (15, 21), (22, 28), (29, 31)]
    costs = [readings(api, account, date(2026, 7, first), date(2026, 7, last)).json()["cost"] for first, last in weeks]
    # 744 kWh: 17.00 + 66.06, 2.33 + 0.29 + 38.38 of riders, 3.72 of franchise fee and 5.13 of tax, give or take
    # the rounding of the seven riders' lines.
    assert sum(map(Decimal, costs)) == pytest.approx(Decimal("132.91"), abs=Decimal("0.02"))


def test_exports_are_apart_and_estimates_are_marked(api, account):
    first, second = make.days("2026-07-01", "2026-07-02"), make.days("2026-07-02", "2026-07-03")
    make.store(account, Readings(make.series(first, 1000), make.series(first, 250)))
    make.store(account, make.series(second, 2000, estimated=True))
    given = readings(api, account, "2026-07-01", "2026-07-03").json()
    shown = [(each["delivered_kwh"], each["exported_kwh"], each["is_estimated"]) for each in given["intervals"]]
    assert shown == 24 * [("1.000", "0.250", False)] + 24 * [("2.000", "0.000", True)]
    assert (given["delivered_kwh"], given["exported_kwh"]) == ("72.000", "6.000")
    assert api.get(url(account, "usage/readings")).json()["first_day"] == "2026-07-02"


def test_nothing_is_shown_from_before_or_after_the_accounts_service(api, owner):
    account = make.account(owner, move_in="2026-07-03", move_out_date=date(2026, 7, 5))
    make.use(account, "2026-07-01", "2026-07-08")
    given = readings(api, account, "2026-07-01", "2026-07-07").json()["intervals"]
    assert {each["start_at"][:10] for each in given} == {"2026-07-03", "2026-07-04"}
    assert api.get(url(account, "usage/prices")).json()["error"]["code"] == "no_service"


@pytest.mark.parametrize(
    ("first_day", "last_day"), [("2026-07-01", "2026-07-08"), ("2026-07-02", "2026-07-01"), ("9999-12-31", None)]
)
def test_a_span_is_one_to_seven_days(api, account, first_day, last_day):
    assert readings(api, account, first_day, last_day).status_code == 400


def test_more_days_take_no_more_queries(api, account):
    make.use(account, "2026-07-01", "2026-07-08")
    counts = []
    for last_day in ("2026-07-01", "2026-07-01", "2026-07-07"):
        with CaptureQueriesContext(connection) as queries:
            readings(api, account, "2026-07-01", last_day)
        counts.append(len(queries))
    assert counts[1] == counts[2]


# Prices.


def all_in(energy):
    """Tulsa, from November 2025: 2.802% on the base rate, seven riders, a 3% franchise fee and 4.017% sales tax."""
    riders = sum(map(Decimal, ["0.026949", "0.000972", "0.004288", "0.000531", "0.004407", "0.005732", "0.008697"]))
    return f"{(Decimal(energy) * Decimal('1.02802') + riders) * Decimal('1.03') * Decimal('1.04017'):.6f}"


def prices(client, account):
    found = client.get(url(account, "usage/prices")).json()["stretches"]
    return [(each["start_at"][5:], each["price"]) for each in found]


def on_rate(account, code):
    set_opening_rate(account, code, None, "Test", account.move_in_date)


def test_the_price_follows_the_time_of_day_and_says_what_it_includes(account, owner, clock):
    on_rate(account, "028")
    clock(date(2026, 7, 15), 12)
    key = key_of(account, owner)
    assert prices(key, account) == [
        ("07-15T12:00:00-05:00", all_in("0.051016")),
        ("07-15T14:00:00-05:00", all_in("0.248475")),
        ("07-15T19:00:00-05:00", all_in("0.051016")),
    ]
    now = key.get(url(account, "usage/prices")).json()["now"]
    parts = {part["code"]: part["price"] for part in now["includes"]}
    assert (parts["energy"], parts["fca"], now["time_of_day"]) == ("0.051016", "0.026949", "off_peak")
    assert {"tcr", "sales_tax"} <= parts.keys()
    assert "base" not in parts


def test_a_holiday_has_no_peak(api, account, clock):
    on_rate(account, "028")
    clock(date(2026, 9, 7), 9)
    assert prices(api, account) == [("09-07T09:00:00-05:00", all_in("0.051016"))]


@pytest.mark.parametrize(
    ("wh", "energy", "left"), [(1000, "0.079241", "235.000"), (2000, "0.052529", "770.000"), (6000, "0.035221", None)]
)
def test_the_price_is_that_of_the_block_in_use(api, account, wh, energy, left):
    make.use(account, "2026-12-01", "2026-12-11", wh=wh)
    now = api.get(url(account, "usage/prices")).json()["now"]
    assert (now["price"], now["kwh_left_in_block"], now["time_of_day"]) == (all_in(energy), left, "any_hour")


def test_a_read_day_starts_the_blocks_again(api, account, clock):
    clock(date(2026, 12, 31), 18)
    make.use(account, "2026-12-01", "2026-12-31", wh=2000)
    assert prices(api, account) == [
        ("12-31T18:00:00-06:00", all_in("0.035221")),
        ("01-01T00:00:00-06:00", all_in("0.079241")),
    ]


def test_a_pending_rate_change_and_the_end_of_daylight_saving(api, account, clock):
    RateEnrollment.objects.create(account=account, rate_code="029", start_date=date(2026, 11, 1))
    clock(date(2026, 10, 31), 20)
    assert prices(api, account) == [
        ("10-31T20:00:00-05:00", all_in("0.088792")),
        ("11-01T00:00:00-05:00", all_in("0.030451")),
        ("11-01T06:00:00-06:00", all_in("0.061045")),
    ]
    # That night has an extra hour.
    assert api.get(url(account, "usage/prices")).json()["stretches"][-1]["end_at"] == "2026-11-01T20:00:00-06:00"


def test_an_unknown_price_is_never_zero(api, owner, clock):
    # The tariff book starts in February 2025.
    account = make.account(owner, move_in="2024-06-01")
    make.use(account, "2024-06-01", "2024-06-02")
    clock(date(2024, 6, 3))
    assert api.get(url(account, "usage/prices")).status_code == 422
    given = readings(api, account, "2024-06-01").json()
    assert (given["cost"], given["intervals"][0]["cost"], bool(given["unpriced"])) == (None, None, True)


@pytest.mark.parametrize(("code", "has_demand_charge"), [("262", False), ("252", True), ("248", True)])
def test_a_business_price_is_what_its_bill_grows_by(api, owner, clock, code, has_demand_charge):
    clock(date(2026, 7, 11), 3)
    account = make.business(owner, code)
    make.use(account, "2026-07-01", "2026-07-11", wh=20_000)
    now = api.get(url(account, "usage/prices")).json()["now"]

    def bill_with(extra_wh):
        used = [make.series(make.days("2026-07-01", "2026-07-11"), 20_000)]
        used.append(make.series(make.days("2026-07-11", "2026-07-12"), extra_wh))
        july = make.days("2026-07-01", "2026-08-01")
        return rate_period(current_book(), code, Readings(Series.join(used)), july, facts_of(account)).total

    # 120 kWh more on a Saturday, which sets no new peak.
    grew_by = bill_with(5000) - bill_with(0)
    assert Decimal(now["price"]) * 120 == pytest.approx(grew_by, abs=Decimal("0.05"))
    assert now["has_demand_charge"] == has_demand_charge


def test_net_billing_prices_a_kwh_beyond_the_exports(api, account, clock):
    on_rate(account, "067")
    days = make.days("2026-12-01", "2026-12-11")
    make.store(account, Readings(make.series(days, 3000), make.series(days, 2000)))
    now = api.get(url(account, "usage/prices")).json()["now"]
    # 720 kWh were delivered, but blocks fill with the 240 that are left after netting.
    assert (now["price"], now["kwh_left_in_block"]) == (all_in("0.079241"), "235.000")
