from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from rest_framework.test import APIClient

from billing.payments.models import Payment, Remittance
from billing.payments.remittance_mapping import Role
from billing.payments.uploads.mapping_kind import PAYMENTS
from billing.payments.uploads.models import PaymentUpload
from tests import make
from tests.make import operate, text_of
from tests.mappings.files import upload

pytestmark = pytest.mark.django_db

ANSWERS = {"column_1": "account", "column_2": "amount", "column_3": "date", "column_4": "reference", "unit": "cents"}
FLAGS = ["--column=F1=account", "--column=F2=amount", "--column=F3=date", "--column=F4=reference", "--unit=cents"]


def bank_file(account, reference="A1"):
    """Our account, cents, the day paid, two numbers that could be the reference, and the day of deposit."""
    return f"F1,F2,F3,F4,F5,F6\n{account},2200,2026-12-01,{reference},901,2026-12-03\n"


def post(admin, text, **options):
    operate(admin, Remittance, "post-a-payment-file", file=upload(text, "bank.csv"), channel="lockbox", **options)
    return latest()


def latest():
    return PaymentUpload.objects.latest("pk")


def try_again(admin, **answers):
    return text_of(operate(admin, latest(), "map-and-try-again", **ANSWERS | answers))


def credited():
    return [(payment.account.number, payment.amount) for payment in Payment.objects.order_by("pk")]


def test_the_form_has_words_for_every_role():
    assert set(PAYMENTS.roles) == set(Role)


def test_a_refused_file_is_mapped_without_a_new_upload(admin, account):
    refused = post(admin, bank_file(account))
    assert (refused.report, credited()) == (None, [])
    assert "Column 2: F2" in text_of(admin.get(f"/admin/billing/paymentupload/{refused.pk}/do/map-and-try-again/"))
    assert "1 payment posted, for $22.00" in try_again(admin)
    assert credited() == [(account.number, 22)]


def test_a_saved_mapping_reads_the_next_file_and_the_report_says_so(admin, account):
    post(admin, bank_file(account))
    try_again(admin, save_mapping_as="First Bank")
    assert "'First Bank' was used" in text_of(admin.get(make.admin_url(post(admin, bank_file(account, "A2")))))
    assert credited() == [(account.number, 22)] * 2


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"column_4": "ignore", "column_5": "reference"}, None),
        ({"column_3": "ignore", "column_6": "date"}, "paid Dec 3, 2026. It is not posted again"),
        ({"unit": "dollars"}, "now reads as $2,200.00"),
        ({"column_1": "ignore", "column_5": "account"}, "now reads as $22.00 for account 901"),
    ],
    ids=["reference", "date", "amount", "account"],
)
def test_a_credited_row_is_not_posted_again_however_it_is_read(admin, account, change, warning):
    post(admin, bank_file(account))
    try_again(admin)
    said = try_again(admin, **change)
    assert "0 payments posted, for $0.00. 1 already on file" in said
    assert warning in said if warning else "not posted again" not in said
    assert (credited(), Remittance.objects.count()) == ([(account.number, 22)], 1)


def test_nor_when_it_is_uploaded_again_after_the_saved_mapping_has_changed(admin, account):
    post(admin, bank_file(account))
    try_again(admin)
    try_again(admin, column_4="ignore", column_5="reference", save_mapping_as="First Bank")
    assert post(admin, bank_file(account)).report["repeated_rows"] == [2]
    assert len(credited()) == 1


def test_a_misread_row_that_waits_is_replaced_so_that_nobody_matches_it_later(admin, account):
    post(admin, bank_file(account))
    assert "1 waiting for an account" in try_again(admin, column_1="ignore", column_5="account")
    assert "1 payment posted" in try_again(admin)
    assert Remittance.objects.get().payment.amount == 22


def test_a_misread_row_that_staff_matched_is_not_posted_again(admin, account):
    post(admin, bank_file(account))
    try_again(admin, column_1="ignore", column_5="account")
    operate(admin, Remittance.objects.get(), "match-to-an-account", number=account.number, reason="By name")
    assert "not posted again" not in try_again(admin)
    assert credited() == [(account.number, 22)]


def test_a_refused_try_leaves_the_waiting_rows_of_the_one_before(admin, account):
    post(admin, bank_file(account))
    try_again(admin, column_1="ignore", column_5="account")
    try_again(admin, column_3="ignore", column_5="date")
    assert latest().error
    assert Remittance.objects.get().account_given == "901"


def test_by_the_api(staff, account):
    client = APIClient()
    client.force_login(staff)
    refused = client.post(
        "/api/v1/staff/payment-files/", {"file": upload(bank_file(account))}, format="multipart"
    ).json()
    assert (refused["report"], refused["sample"]["rows"][1][1]) == (None, "2200")
    roles = ("account", "amount", "date", "reference")
    mapping = {"unit": "cents", "columns": [{"column": at, "role": role} for at, role in enumerate(roles, 1)]}
    done = client.post(f"/api/v1/staff/payment-files/{refused['id']}/retry/", {"mapping": mapping}).json()
    assert client.get(f"/api/v1/staff/payment-files/{done['id']}/").json()["report"]["amount"] == "22.00"


def test_by_the_command(account, tmp_path):
    path = tmp_path / "bank.csv"
    path.write_text(bank_file(account))
    with pytest.raises(CommandError, match=r"(?s)row 1 +F1 +F2.*--unit dollars\|cents"):
        call_command("post_payments", path)
    call_command("post_payments", path, *FLAGS, "--save-mapping", "First Bank", stdout=StringIO())
    path.write_text(bank_file(account, "A2"))
    out = StringIO()
    call_command("post_payments", path, stdout=out)
    assert "Read: The saved mapping 'First Bank' was used" in out.getvalue()
    assert credited() == [(account.number, Decimal("22.00"))] * 2
