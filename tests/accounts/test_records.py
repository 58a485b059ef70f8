import pytest

from accounts.customers.models import Customer, ServiceAccount
from tests import make
from tests.make import day, text_of, use


def test_contact_details_on_the_page_and_in_the_api(page, api, account, owner):
    page.post(
        account.url("profile"),
        {"phone": "(918) 555-0123", "paperless": "on", "notices_by": "email", "wants_reminders": "on"},
    )
    url = f"/api/v1/accounts/{account}/profile/"
    assert "area code" in api.patch(url, {"phone": "12"}).json()["error"]["fields"]["phone"][0]
    saved = api.patch(url, {"mailing_address": "PO Box 1, Tulsa, OK 74100"}).json()
    assert (saved["phone"], saved["paperless"]) == ("(918) 555-0123", True)
    assert account.audit_entries.filter(actor=owner).count() == 3


@pytest.mark.parametrize("by", ["name", "number", "address", "meter"])
def test_staff_find_an_account(admin, owner, by):
    account = make.account(owner, name="Findable Person")
    other = make.account()
    terms = {"name": "findable", "number": account.number, "address": f'"{account.premises.street}"'}
    text = text_of(admin.get("/admin/accounts/serviceaccount/", {"q": terms.get(by, make.meter_of(account).number)}))
    assert account.number in text
    assert other.number not in text


def test_staff_see_an_account_whole(admin, account):
    use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    text = text_of(admin.get(make.admin_url(account)))
    for expected in ("Balance $132.90", "Standard (015)", "Jul 1 to Jul 31, 2026", "Bill for July 2026", "744 kWh"):
        assert expected in text


def test_two_accounts_cannot_share_a_day_at_one_premises(admin):
    old = make.account(move_out_date=day("2026-09-01"))
    new = {"number": "2000000000", "premises": old.premises_id, "read_day": 1}
    new["customer"] = Customer.objects.create(name="Next Tenant").pk
    url = "/admin/accounts/serviceaccount/add/"
    assert "also has service" in text_of(admin.post(url, new | {"move_in_date": "2026-08-31"}))
    admin.post(url, new | {"move_in_date": "2026-09-01"})
    assert ServiceAccount.objects.get(number="2000000000").audit_entries.get().what == "Added account 2000000000"


def test_a_staff_edit_is_audited_with_the_old_value(admin, account, staff):
    admin.post(
        make.admin_url(account),
        {"read_day": 9, "move_in_date": account.move_in_date, "phone": "", "mailing_address": ""},
    )
    entry = account.audit_entries.get()
    assert (entry.actor, "billing cycle from '1' to '9'" in entry.what) == (staff, True)


def test_staff_move_an_account_out_but_not_into_billed_days(admin, account):
    use(account, "2026-07-01", "2026-09-01")
    make.bill(account, "2026-08-01")
    assert "is Aug 1, 2026" in text_of(make.operate(admin, account, "move-out", move_out_date="2026-07-20", reason="x"))
    make.operate(admin, account, "move-out", move_out_date="2026-08-11", reason="Phoned")
    make.operate(admin, account, "bill-now")
    assert account.bills.first().period.days == 10
