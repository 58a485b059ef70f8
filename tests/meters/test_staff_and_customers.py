from decimal import Decimal

import pytest
from django.contrib.auth.models import Group
from django.core.files.uploadedfile import SimpleUploadedFile
from rest_framework.test import APIClient

from accounts.customers.models import Meter
from accounts.logins.models import User
from accounts.usage.models import RegisterRead
from tests import make
from tests.make import day, text_of
from tests.meters.dials import billed, exchange, home, read, used


@pytest.fixture
def field(db):
    """One member of Field operations, who has no other role."""
    user = User.objects.create_user("field@example.com", make.PASSWORD, is_staff=True)
    user.groups.add(Group.objects.get(name="Field operations"))
    client = APIClient()
    client.force_login(user)
    return client


def post(client, route, **body):
    return client.post(f"/api/v1/staff/{route}/", body, format="json")


def form(client, subject, slug, **data):
    where = "" if isinstance(subject, type) else f"{subject.pk}/"
    url = f"/admin/accounts/{subject._meta.model_name}/{where}do/{slug}/"
    return text_of(client.post(url, data, follow=True, format="multipart"))


def test_an_exchange_is_one_form_for_one_role(field):
    account = home()
    read(account, {"07-01": 42_100})
    old = make.meter_of(account)
    new = {"number": "NEW", "register_kwh": 7, "dials": 4, "multiplier": 10, "amp_rating": 320}
    form(field, old, "exchange-it", day="2026-07-15", last_kwh=42_444, **new)
    said = form(field, make.meter_of(account), "enter-a-manual-read", day="2026-08-01", register_kwh=47)
    assert "400 kWh from Jul 15 to Jul 31, 2026" in said
    assert make.bill(account, "2026-08-01")[0].total == Decimal("132.90")


def test_an_exchange_is_one_call_and_cannot_be_made_twice(field):
    account = home()
    read(account, {"07-01": 42_100})
    old = {"old_meter": make.meter_of(account).number, "date": "2026-07-15", "last_read": 42_444}
    new = {"new_meter": "NEW", "is_ami": False, "first_read": 7, "dials": 4, "multiplier": "10"}
    made = post(field, "meter-exchanges", **old, **new)
    assert made.status_code == 201
    assert (made.json()["installed_date"], made.json()["reads"][0]["register"], used(account)) == (
        "2026-07-15",
        7,
        [344],
    )
    assert post(field, "meter-exchanges", **old, **new).json()["error"]["code"] == "already_removed"


def test_reads_are_entered_corrected_and_voided_by_the_api(field):
    account = home()
    number = make.meter_of(account).number
    post(field, "meter-reads", meter=number, date="2026-07-01", register=99_700)
    entered = post(field, "meter-reads", meter=number, date="2026-08-01", register=500).json()
    assert entered["delivered"] == {"since_date": "2026-07-01", "kwh": "800.000", "is_rollover": True}
    post(field, "meter-reads", meter=number, date="2026-08-01", register=444, reason="Misread")
    [meter] = field.get("/api/v1/staff/meters/", {"number": number}).json()["results"]
    post(field, f"meters/{meter['id']}/correct", dials=5, multiplier="2", reason="Nameplate")
    assert used(account) == [1488]
    history = post(field, f"meter-reads/{entered['id']}/void", reason="Next door's").json()
    assert [each["register"] for each in history["reads"]] == [99_700]
    assert sorted((each["register"], each["reason"]) for each in history["voided_reads"]) == [
        (444, "Next door's"),
        (500, "Misread"),
    ]


def test_reads_are_corrected_and_voided_from_the_meters_history(field):
    account = home()
    meter = make.meter_of(account)
    read(account, {"07-01": 1000, "08-01": 1900, "09-01": 2488, "10-01": 9000})
    make.bill(account, "2026-09-01")
    form(field, meter.register_reads.get(date="2026-08-01"), "correct-it", register_kwh=1372, reason="Misread")
    form(field, meter, "correct-the-dials-or-multiplier", dials=5, multiplier=2, reason="Nameplate")
    page = form(field, meter.register_reads.first(), "void-it", reason="Next door's")
    assert billed(account)[0][-1] == 744
    for words in ("1,372 744 kWh in 31 days", "Misread", "9,000", "Next door's"):
        assert words in page


def test_a_file_is_uploaded_in_the_admin_or_by_the_api(field):
    number = make.meter_of(home()).number

    def file(*rows):
        return SimpleUploadedFile("reads.csv", "\n".join(["meter,date,read", *rows]).encode())

    assert "Row 3: There is no meter" in form(
        field, RegisterRead, "import-a-file", file=file(f"{number},7/1/26,0", "<b>,7/1/26,0")
    )
    assert "1 read added" in form(field, RegisterRead, "import-a-file", file=file(f"{number},2026-07-01,0"))
    url = "/api/v1/staff/meter-reads/upload/"
    refusal = field.post(url, {"file": file(f"{number},2026-08-01,x")}, format="multipart")
    assert (refusal.status_code, list(refusal.json()["error"]["fields"])) == (422, ["2"])
    assert field.post(url, {"file": file(f"{number},2026-08-01,744")}, format="multipart").json()["added"] == 1


def test_a_meter_is_added_with_a_number_that_is_free_then(admin, vacant):
    account = make.account()
    Meter.objects.filter(number="V1").update(removed_date=day("2026-07-01"))
    Meter.objects.filter(premises=account.premises).update(removed_date=day("2026-06-01"))
    given = {"premises": account.premises_id, "number": "V1", "amp_rating": 200, "multiplier": ""}
    assert "already a meter V1" in text_of(
        admin.post("/admin/accounts/meter/add/", given | {"installed_date": "2026-06-30"})
    )
    admin.post("/admin/accounts/meter/add/", given | {"installed_date": "2026-07-01"})
    assert (make.meter_of(account).number, make.meter_of(account).multiplier) == ("V1", 1)


def test_a_customer_sees_the_reads_of_their_own_dates_alone(owner, page, api):
    before = home(move_out_date=day("2026-08-01"), dials=6)
    account = make.account(owner, premises=before.premises, move_in="2026-08-01", move_out_date=day("2026-10-01"))
    read(account, {"07-01": 1111, "08-01": 2222, "09-01": 2966})
    exchange(account, "09-10", last_kwh=3166)
    read(account, {"10-01": 400, "11-01": 7777})

    assert "Meter reads" in text_of(page.get(account.url("usage")))
    text = text_of(page.get(account.url("meter_reads")))
    assert "2,966 744 kWh" in text
    assert "1,111" not in text
    assert "7,777" not in text
    reads = api.get(f"/api/v1/accounts/{account}/usage/reads/").json()["results"]
    assert [(each["register"], each["delivered"] and each["delivered"]["kwh"]) for each in reads] == [
        (400, "400.000"),
        (0, None),
        (3166, "200.000"),
        (2966, "744.000"),
        (2222, None),
    ]


def test_a_customer_does_not_see_a_read_that_staff_still_doubt(owner, page):
    account = home(owner, dials=None)
    read(account, {"07-01": 41_200, "08-01": 421_000})
    assert "421,000" not in text_of(page.get(account.url("meter_reads")))
    read(account, {"08-01": 42_100})
    assert "42,100 900 kWh" in text_of(page.get(account.url("meter_reads")))
