import io
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.db import connection
from django.test import Client

from accounts.logins.models import User
from billing.ledger.models import Allocation, Remainder
from billing.payments.models import Payment, Remittance
from billing.payments.remittances import post_remittance_file
from pso_portal.roles import ROLES
from tests import make
from tests.make import operate, refused, text_of
from tests.world import World

HEADER = "account,amount,date,reference\n"


def post_file(world, content):
    data = content.encode() if isinstance(content, str) else content
    return post_remittance_file(io.BytesIO(data), "box.csv", "lockbox", world.staff, world.today)


class TestPaymentFiles:
    def test_twice_is_harmless_and_unmatched_rows_wait(self, world, admin, account):
        world.to("2026-08-05")
        text = f"{HEADER}{account},100.00,2026-08-04,0071\n999,32.90,2026-08-04,72\n"
        upload = SimpleUploadedFile("box.csv", text.encode())
        said = text_of(operate(admin, Remittance, "post-a-payment-file", file=upload, channel="lockbox"))
        assert "1 payment posted, for $100.00. 0 already on file. 1 waiting for an account (row 3)" in said
        assert post_file(world, text.replace("0071", "71")).repeated_rows == [2, 3]
        operate(
            admin, Remittance.objects.get(payment=None), "match-to-an-account", number=account.number, reason="Name"
        )
        assert world.balance == 0

    @pytest.mark.parametrize(
        "text",
        [
            "Lockbox report\n\nAccount No.;Payment Amount;Date Paid;Ref\n"
            '{account};"1.234,50";4.8.2026;A1\n{account};1,00;13.7.2026;A2',
            'ACCOUNT,AMOUNT,DATE,REFERENCE\r\n\r\n\'{account},"$1,234.50",8/4/2026,A1\r\n{account},1,7/13/2026,A2\r\n',
        ],
    )
    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
    def test_files_as_people_save_them(self, world, account, text, encoding):
        post_file(world.to("2026-08-05"), text.format(account=account).encode(encoding))
        assert Payment.objects.values_list("amount", "paid_date").last() == (Decimal("1234.50"), make.day("2026-08-04"))

    @pytest.mark.parametrize(
        ("row", "naming"),
        [
            ("1,-5.00,2026-07-30,R2", "Row 3"),
            ("1,5.005,2026-07-30,R2", "whole cents"),
            ("1,5.00,2026-12-30,R2", "in the future"),
            ("1,5.00,2026-07-30,", "reference"),
            ("1,5.00,2026-07-30,1.23E+15", "reference"),
        ],
    )
    def test_one_bad_row_posts_nothing(self, world, account, row, naming):
        with refused("unreadable_file", naming):
            post_file(world, f"{HEADER}{account},10.00,2026-07-30,R1\n{row}\n")
        assert not Remittance.objects.exists()

    def test_a_changed_amount_is_refused(self, world, account):
        post_file(world, f"{HEADER}{account},10.00,2026-07-30,R1\n")
        with refused("conflicting_payment", "box.csv, row 2"):
            post_file(world, f"{HEADER}{account},5.00,2026-07-30,R2\n{account},11.00,2026-07-30,R1\n")
        assert world.balance == -10

    def test_a_check_that_came_in_time_undoes_the_late_fee_and_the_notice(self, world, account):
        post_file(world.to("2026-08-25"), f"{HEADER}{account},132.90,2026-08-21,R1\n")
        assert (world.balance, account.cut_offs.get().closed_date) == (0, world.today)

    def test_a_bounced_check_costs_22_dollars(self, world, admin, account):
        post_file(world.to("2026-08-05"), f"{HEADER}{account},132.90,2026-08-04,R1\n")
        operate(admin, account.payments.get(), "mark-as-returned", reason="Insufficient funds")
        assert world.balance == Decimal("154.90")


class TestFees:
    @pytest.mark.parametrize(
        ("code", "amount"),
        [("broken_seal", "50.00"), ("meter_test", "48.00"), ("meter_test_ct", "81.00"), ("special_reading", "20.00")],
    )
    def test_a_fee_goes_on_the_next_bill_untaxed(self, world, admin, account, code, amount):
        operate(admin, account, "charge-a-fee", code=code, reason="Asked for")
        assert world.to("2026-08-01").account.bills.get().amount_due == Decimal("132.90") + Decimal(amount)

    def test_no_access_is_free_once_then_63_dollars_a_month(self, world, admin, account):
        said = [
            text_of(operate(admin, account, "charge-a-fee", code="inaccessible_equipment", reason=f"Dog {n}"))
            for n in "123"
        ]
        assert world.entries("fee") == ["63.00"]
        assert "this month already" in said[2]

    def test_tampering_at_the_hourly_rates(self, world, admin, account):
        work = {"labor_meter_tech": "2.5", "labor_service_tech_after_hours": 1, "vehicle_truck": "0.5", "miles": 10}
        assert "IRS" in text_of(operate(admin, account, "charge-for-tampering", reason="Bypass", **work))
        operate(admin, account, "charge-for-tampering", reason="Bypass", mileage_rate="0.7", supplies="12", **work)
        assert world.entries("fee") == ["183.55"]  # 2.5 × 39.34 + 61.55 + one hour's 4.65 + 7.00 + 12.00

    def test_special_metering_is_monthly_until_it_ends(self, world, admin, account):
        operate(admin, account, "start-or-end-special-metering", reason="Reports")
        world.to("2026-08-05").pay()
        operate(admin, account, "start-or-end-special-metering", reason="Done")
        assert world.skip_to("2026-10-01").entries("fee") == ["25.00", "25.00"]

    def test_an_adjustment_and_a_waiver_say_who_and_why(self, world, admin, account, staff):
        world.to("2026-08-23")
        operate(admin, account.ledger.get(kind="late_fee"), "waive-or-undo", reason="First time")
        credit = {"direction": -1, "amount": "2.90", "description": "Spoiled food"}
        operate(admin, account, "post-an-adjustment", reason="Outage claim", **credit)
        assert world.balance == 130
        assert set(account.audit_entries.filter(actor=staff).values_list("reason", flat=True)) == {
            "First time",
            "Outage claim",
        }


class TestRoles:
    def member_of(self, role):
        user = User.objects.create_user(f"{role.replace(' ', '')}@example.com", is_staff=True)
        user.groups.add(Group.objects.get(name=role))
        client = Client()
        client.force_login(user)
        return client

    def test_every_listed_permission_exists(self, db):
        for name, actions in ROLES.items():
            assert Group.objects.get(name=name).permissions.count() == sum(
                len(each.split()) for each in actions.values()
            )

    @pytest.mark.parametrize(
        ("role", "may"),
        [("Agent", "look switch"), ("Billing analyst", "look adjust bill"), ("Tariff editor", "publish")],
    )
    def test_each_role_has_only_its_own(self, account, role, may):
        on_account = f"/admin/accounts/serviceaccount/{account.pk}/"
        pages = {
            "look": on_account + "change/",
            "switch": on_account + "do/switch-the-rate/",
            "adjust": on_account + "do/post-an-adjustment/",
            "bill": "/admin/billing/billrun/do/start-a-bill-run/",
            "publish": "/admin/billing/tariffversion/do/add-a-tax-jurisdiction/",
            "promote": "/admin/accounts/user/",
        }
        client = self.member_of(role)
        assert {name for name, url in pages.items() if client.get(url).status_code == 200} == set(may.split())


@pytest.mark.parametrize(
    ("damage", "naming"),
    [
        (lambda: Remainder.objects.filter(kind="bill").update(amount=1), "the balance shows as"),
        (lambda: Payment.objects.update(amount=99), "should come to -99.00"),
        (
            lambda: Allocation.objects.create(
                **Allocation.objects.values("account_id", "credit_id", "charge_id")[0], amount=1
            ),
            "out by 1",
        ),
        (lambda: behind_the_guards("UPDATE billing_bill SET total = 1"), "its lines add up to 132.90"),
    ],
)
def test_check_books_finds_damage(account, staff, clock, damage, naming):
    World(account, staff, clock).to("2026-08-01").pay("100")
    out = io.StringIO()
    call_command("check_books", stdout=out)
    damage()
    with pytest.raises(CommandError, match="disagreement"):
        call_command("check_books", stdout=out)
    assert naming in out.getvalue()


def behind_the_guards(sql):
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; ALTER TABLE billing_bill DISABLE TRIGGER never_edited")
        cursor.execute(sql)
