from decimal import Decimal

import pytest
from django.test import Client
from django.utils import timezone
from rest_framework.test import APIClient

from accounts.customers.access import may_manage
from accounts.customers.models import Customer
from accounts.sharing import inviting
from billing.daily.running import do_chores
from billing.requests.models import ServiceRequest
from billing.service.models import Application
from programs.gect.illustration import illustrate
from tests import make
from tests.make import bill, day, operate, text_of, use
from tests.programs.conftest import Programs


@pytest.fixture
def newcomer(stranger):
    client = APIClient()
    client.force_login(stranger)
    return client


def apply(api, premises, on, **more):
    given = {"name": "New Tenant", "street": premises.street.upper(), "zip_code": "74100", "start_date": on} | more
    return api.post("/api/v1/applications/", given, format="json").json()


def stop(api, account, on):
    return api.put(f"/api/v1/accounts/{account}/stop/", {"stop_date": on}, format="json").json()


def test_two_tenants_on_one_day_share_the_meter_and_nothing_else(account, api, newcomer, stranger, clock):
    meter = make.series(make.days("2026-07-01", "2026-09-01"), lambda at: 100 + 37 * at.hour + at.day)
    make.store(account, meter)
    clock(day("2026-07-10"))
    stop(api, account, "2026-07-20")
    preview = apply(newcomer, account.premises, "2026-07-20", preview=True)
    assert apply(newcomer, account.premises, "2026-07-20")["status"] == "granted"
    new = stranger.accounts.get()
    assert f"${new.deposits.get().amount}" in preview["terms"][1]
    clock(make.TODAY)
    bills = bill(account, "2026-09-01") + bill(new, "2026-09-01")
    assert sum(each.delivered_wh for each in bills) == meter.total_wh
    bars = newcomer.get(f"/api/v1/accounts/{new}/usage/").json()["bars"]
    assert bars[0]["start_at"].startswith("2026-07-20")
    assert newcomer.get(f"/api/v1/accounts/{account}/bills/").status_code == 404


def test_a_rental_passes_to_its_owner_between_tenants(account, api, newcomer, clock):
    landlord = Customer.objects.create(name="Landlord")
    account.premises.leave_on_agreements.create(landlord=landlord, start_date=day("2026-01-01"))
    clock(day("2026-07-10"))
    stop(api, account, "2026-07-15"), stop(api, account, "2026-07-20")
    for on in ("2026-07-16", "2026-07-22", "2026-07-23"):
        do_chores(day(on))
    clock(day("2026-07-23"))
    assert apply(newcomer, account.premises, "2026-08-05")["status"] == "granted"
    do_chores(day("2026-08-06"))
    rows = account.premises.accounts.order_by("move_in_date").values_list(
        "customer__name", "move_in_date", "move_out_date"
    )
    assert [(name, str(start), str(end)) for name, start, end in rows] == [
        ("Test Customer", "2026-07-01", "2026-07-20"),
        ("Landlord", "2026-07-20", "2026-08-05"),
        ("New Tenant", "2026-08-05", "None"),
    ]


def test_an_occupied_address_waits_for_staff_and_tells_nothing(account, newcomer, admin):
    answer = apply(newcomer, account.premises, "2026-12-28")
    assert (answer["status"], account.number in str(answer)) == ("waiting", False)
    assert apply(newcomer, account.premises, "2026-12-28")["error"]["code"] == "already_applied"
    operate(admin, Application.objects.get(), "grant", meter=make.meter_of(account).number)
    account.refresh_from_db()
    assert (str(account.move_out_date), Application.objects.get().status) == ("2026-12-28", "granted")


def test_unpaid_bills_and_bad_dates_are_refused(world, api, vacant):
    assert apply(api, vacant, "2026-07-31")["error"]["code"] == "bad_date"
    world.skip_to("2026-08-01").skip_to("2026-08-23")
    assert apply(api, vacant, "2026-09-01")["error"]["code"] == "unpaid_bill"


def test_a_move_keeps_what_can_move_and_settles_the_rest(owner, api, vacant, clock):
    old = make.account(owner, move_in="2025-07-01", billing_start_date=day("2026-07-01"))
    use(old, "2026-07-01", "2026-09-01")
    clock(day("2026-07-01"))
    illustrate(day("2026-07-01"))
    programs = Programs(api, old)
    assert [programs.do("amp"), programs.do("older-adult"), programs.do("gect", percent=100)] == [None] * 3
    bill(old, "2026-08-01")
    clock(day("2026-08-05"))
    answer = apply(api, vacant, "2026-08-15", moving_from=old.number, stop_date="2026-08-16")
    new = owner.accounts.get(number=answer["account"])
    assert (new.customer, new.deposits.count(), "no deposit" in answer["terms"][1]) == (old.customer, 0, True)
    assert [Programs(api, new)[slug]["is_on"] for slug in ("amp", "older-adult", "gect")] == [True] * 3
    bill(old, "2026-09-01")
    assert sum(entry.amount for entry in old.ledger.all()) == sum(each.total for each in old.bills.all())


def ask(api, account, kind, **more):
    answer = api.post(
        f"/api/v1/accounts/{account}/requests/", {"kind": kind, "text": "<b>Help</b>"} | more, format="json"
    )
    return ServiceRequest.objects.get(pk=answer.json()["id"])


def fees(account):
    return [str(entry.amount) for entry in account.ledger.filter(kind="fee").order_by("pk")]


@pytest.mark.parametrize(
    ("result", "charged"),
    [
        ({"error_percent": "-0.5"}, ["48.00"]),
        ({"error_percent": 0, "is_ct": "on"}, ["81.00"]),
        ({"error_percent": "0.51"}, []),
        ({"error_percent": 0, "is_waived": "on"}, []),
    ],
)
def test_a_meter_test(account, api, admin, result, charged):
    request = ask(api, account, "meter-test")
    assert "how far off" in text_of(operate(admin, request, "close", text="Tested"))
    for _ in range(2):
        operate(admin, request, "close", text="Tested", **result)
    assert fees(account) == charged


def test_the_first_check_of_a_reading_is_free_and_so_is_a_wrong_one(account, api, admin):
    for kind, wrong, charged in (("reread", "", 0), ("reread", "on", 0), ("reread", "", 1), ("special-reading", "", 2)):
        operate(admin, ask(api, account, kind), "close", text="Read", is_waived=wrong)
        assert fees(account) == ["20.00"] * charged


def test_a_line_extension(account, api, admin):
    assert "is free" in ask(api, account, "line-extension", feet=300, monthly_kwh=365).messages.last().text
    request = ask(api, account, "line-extension", feet=900, monthly_kwh=365)
    told = text_of(operate(admin, request, "price-the-line", text="Valid for now.", cost=9000, cost_of_free_feet=1500))
    # 12 kWh a day stays in the first block: 153 days of summer, 212 of winter. Riders but fuel are 2.4627 cents.
    revenue = (12 * 17 + 1836 * 0.088792 + 2544 * 0.079241) * 1.02802 + 12 * 0.29 + 4380 * 0.024627
    share = Decimal(told.split("Your share is $")[1].split(" ")[0].rstrip(".").replace(",", ""))
    assert float(share) == pytest.approx(9000 - 3 * revenue, abs=0.6)


def test_the_queue_has_hazards_first_and_messages_stay_text(account, api, admin, page):
    tree, _, hazard = (ask(api, account, kind) for kind in ("tree", "outage", "hazard"))
    queue = text_of(admin.get("/admin/billing/servicerequest/"))
    assert queue.index("Safety hazard, request") < queue.index("Outage, request") < queue.index("line, request")
    operate(admin, tree, "reply", text="On our way")
    assert all(
        each in text_of(page.get(tree.get_absolute_url())) for each in ("<b>Help</b>", "On our way", "In progress")
    )
    url = f"/api/v1/accounts/{account}/requests/{hazard.pk}/"
    assert (api.delete(url).status_code, api.post(url, {"text": "More"}, format="json").status_code) == (204, 422)


@pytest.mark.parametrize(("access", "changing"), [("view", 403), ("manage", 200)])
def test_sharing_gives_only_what_it_says_until_it_is_revoked(account, api, newcomer, staff, access, changing):
    base = f"/api/v1/accounts/{account}/"
    made = api.post(f"{base}shares/", {"email": "Stranger@example.com", "access": access}, format="json").json()
    link = f"/invitations/{account.shares.get().token}/"
    someone_else = Client()
    someone_else.force_login(staff)
    assert (someone_else.post(link).status_code, newcomer.get(base).status_code) == (422, 404)
    newcomer.post(f"/api/v1{link}")
    assert newcomer.get(f"{base}bills/").status_code == 200
    assert newcomer.patch(f"{base}profile/", {"wants_reminders": False}, format="json").status_code == changing
    assert (
        newcomer.post(account.url("high_bill_alert"), {"threshold": 9}, format="multipart", follow=True).status_code
        == changing
    )
    assert stop(newcomer, account, "2026-12-28")["error"]["code"] in ("owner_only", "permission_denied")
    assert newcomer.get(f"{base}shares/").status_code == 422
    assert newcomer.get(f"{base}notices/").json()["count"] == 0
    api.delete(f"{base}shares/{made['id']}/")
    assert (newcomer.get(base).status_code, newcomer.post(f"/api/v1{link}").status_code) == (404, 422)


def test_an_owner_in_their_own_home_is_not_between_tenants(account, newcomer):
    account.premises.leave_on_agreements.create(landlord=account.customer, start_date=day("2020-01-01"))
    assert apply(newcomer, account.premises, "2026-12-28")["status"] == "waiting"


def test_a_move_is_made_once_and_can_be_called_off(account, owner, api, page, vacant, clock):
    move = {"moving_from": account.number, "stop_date": "2026-12-28"}
    new = owner.accounts.get(number=apply(api, vacant, "2026-12-28", **move)["account"])
    assert apply(api, vacant, "2026-12-27", **move)["error"]["code"] == "already_moving"
    stop(api, new, "2026-12-28")
    assert apply(api, vacant, "2026-12-27", **move)["status"] == "granted"
    clock(day("2027-02-01"))
    do_chores(day("2027-02-01"))
    assert (bill(new, "2027-02-01"), new.ledger.count(), new.deposits.filter(closed_date=None).count()) == ([], 0, 0)
    assert {page.get(new.url(name)).status_code for name in ("home", "usage", "rates", "programs", "service")} == {200}


def test_a_manager_who_is_invited_again_as_a_viewer_can_no_longer_change_anything(account, owner, stranger):
    for access, expected in (("manage", True), ("view", False)):
        share = inviting.invite(account, stranger.email, access, owner, timezone.now())
        inviting.accept(stranger, share.token, make.TODAY)
        assert may_manage(stranger, account) == expected
