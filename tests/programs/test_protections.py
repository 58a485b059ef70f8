"""July's bill goes unpaid: the notice is mailed on 23 August, and unprotected the cut-off is on 2 September."""

import io
import re
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from PIL import Image

from accounts.logins.models import User
from programs.medical.models import Certificate, CertificateView
from tests import make
from tests.make import text_of
from tests.our_word import steps


def photo():
    Image.new("RGB", (4, 4)).save(content := io.BytesIO(), "PNG")
    return content.getvalue()


def upload(programs, content=None):
    return programs.do("medical", "upload", file=SimpleUploadedFile("scan.pdf", content or photo()))


def letters(world):
    sent = world.account.notices.filter(channel="letter", status="sent", kind__startswith="cut_off").reverse()
    return [(f"{letter.sent_date:%m-%d}", letter.recipient) for letter in sent]


class TestThirdParty:
    def name_one(self, programs, mailoutbox):
        programs.do("third-party", name="A Relative", email="kin@example.com", mailing_address="1 Kin Road, Tulsa, OK")
        return re.search(r"/third-party/\S+", mailoutbox[-1].body)[0]

    def test_the_journey(self, world, programs, mailoutbox, page):
        link = self.name_one(programs, mailoutbox)
        assert link not in page.get(world.account.url("notices")).content.decode()
        Client().post(link, {"answer": "yes"})
        world.to("2026-09-02")
        assert letters(world) == [
            (sent, reader) for sent in ("08-23", "08-29") for reader in ("Test Customer", "A Relative")
        ]
        theirs = [mail for mail in mailoutbox if mail.to == ["kin@example.com"]]
        assert [mail.subject for mail in theirs[1:]] == [
            "You will get copies of cut-off notices",
            "Copy: Cut-off notice: pay $132.90 by Sep 1, 2026 to keep your electricity on",
            "Copy: Final notice: pay $132.90 by Sep 1, 2026, or your electricity may be cut off",
        ]
        assert "/accounts/" not in theirs[2].body
        assert "132.90" not in text_of(Client().get(link))
        assert world.cut_off_dates == ["2026-09-02"]

    @pytest.mark.parametrize("answers", [[], ["yes", "no"], ["no", "yes"]])
    def test_nothing_goes_without_their_standing_yes(self, world, programs, mailoutbox, answers):
        link = self.name_one(programs, mailoutbox)
        for answer in answers:
            Client().post(link, {"answer": answer})
        assert world.to("2026-08-01").skip_to("2026-08-23").told(kind="cut_off_copy") == []

    def test_confirming_late_brings_the_open_notice(self, world, programs, mailoutbox):
        world.to("2026-08-01").skip_to("2026-08-23")
        Client().post(self.name_one(programs, mailoutbox), {"answer": "yes"})
        assert len(world.told(kind="cut_off_copy")) == 2
        programs.do("third-party", "leave", email="kin@example.com")
        assert not programs["third-party"]["is_on"]


class TestMedical:
    def test_the_journey(self, world, programs, admin):
        world.crew_works = False
        order = world.to("2026-09-02").account.service_orders.get()
        programs.do("medical")
        order.refresh_from_db()
        assert (order.status, programs["medical"]["facts"]["protected_through"]) == ("withdrawn", "2026-10-02")
        world.crew_works = True
        assert programs.do("medical", "renew") == "not_offered"
        world.to("2026-09-26")
        upload(programs)
        make.operate(admin, Certificate.objects.get(), "record-the-review", status="approved")
        assert [programs.do("medical", "renew") for _ in "12"] == [None, "not_offered"]
        world.to("2026-11-03")
        assert [date for date, _ in world.told(kind="medical")] == ["09-02", "09-25", "09-26", "10-25", "11-02"]
        # The first notice lapsed during the hold, so a second was needed. Each had its final notice.
        assert [sent for sent, _ in letters(world)] == ["08-23", "08-29", "10-08", "10-29"]
        assert world.cut_off_dates == ["2026-11-02"]
        assert programs.do("medical") == "held_for_this_debt"

    def test_without_a_certificate_it_holds_thirty_days(self, world, programs):
        world.to("2026-08-24")
        programs.do("medical")
        assert world.to("2026-09-25").cut_off_dates == ["2026-09-24"]

    def test_it_brings_back_service_that_is_off(self, world, programs):
        assert steps.through(world, *steps.CUT_OFF_DAYS).is_cut_off
        programs.do("medical")
        world.work_orders()
        assert not world.is_cut_off

    def test_a_powerpay_customer_is_protected_at_once_and_moved_to_monthly_billing(self, world, programs):
        programs.do("powerpay")
        world.pay("40")
        world.crew_works = False
        assert world.to("2026-08-12").account.service_orders.get().status == "waiting"
        assert programs.do("medical") is None
        assert (world.account.service_orders.get().status, programs["powerpay"]["is_on"]) == ("withdrawn", False)
        assert programs.do("powerpay") == "conflicts_with_medical"
        assert world.to("2026-09-01").account.bills.first().amount_due == Decimal("225.80")  # two bills less $40

    def test_the_page_and_form_say_that_it_gives_no_priority(self, account, page):
        for url in (account.url("program", "medical"), account.url("medical_form")):
            assert "no priority in an outage" in text_of(page.get(url))

    @pytest.mark.parametrize(
        ("content", "refusal"),
        [
            (b"%PDF-1.4 x %%EOF", None),
            (b"%PDF-1.4 cut short", "wrong_file"),
            (b"<script>", "wrong_file"),
            (photo()[:30], "wrong_file"),
            (b"%PDF-" + bytes(10_000_000) + b"%%EOF", "too_large"),
        ],
        ids=range(5),
    )
    def test_uploads_are_judged_by_their_content(self, programs, content, refusal):
        programs.do("medical")
        assert upload(programs, content) == refusal

    def test_files_are_private_and_each_view_is_logged(self, programs, account, page, stranger):
        programs.do("medical")
        upload(programs)
        certificate = Certificate.objects.get()
        assert page.get(account.url("certificate", certificate.pk))["Content-Type"] == "image/png"
        someone = Client()
        someone.force_login(stranger)
        assert someone.get(account.url("certificate", certificate.pk)).status_code == 404
        for role, status in (("Agent", 403), ("Billing analyst", 403), ("Medical reviewer", 200)):
            user = User.objects.create_user(f"{role[0]}@example.com", is_staff=True)
            user.groups.add(Group.objects.get(name=role))
            someone.force_login(user)
            assert someone.get(f"/admin/programs/certificate/{certificate.pk}/do/open-the-file/").status_code == status
        assert [str(view.viewer) for view in CertificateView.objects.all()] == ["m@example.com", "owner@example.com"]


class TestOlderAdult:
    def test_the_journey(self, world, programs, admin):
        programs.do("older-adult")
        make.operate(admin, world.to("2026-08-24").account.commission_notices.get(), "record-the-call", spoke_to="Ann")
        assert world.to("2026-09-02").cut_off_dates == ["2026-09-02"]
        assert letters(world) == [
            ("08-23", "Test Customer"),
            ("08-23", "Oklahoma Corporation Commission"),
            ("08-29", "Test Customer"),
        ]

    def test_signing_up_late_holds_it_five_days_and_the_commission_can_ask_for_five_more(self, world, programs, admin):
        world.to("2026-09-01")
        programs.do("older-adult")
        world.to("2026-09-04")
        assert letters(world)[2] == ("09-02", "Oklahoma Corporation Commission")
        notice = world.account.commission_notices.get()
        make.operate(admin, notice, "record-the-call", spoke_to="Ann", called_date="2026-09-02")
        make.operate(admin, notice, "the-commission-asks-for-more-time", reason="They phoned")
        assert world.to("2026-09-15").cut_off_dates == ["2026-09-15"]  # The 8th to the 14th are added.


def test_an_application_for_aid_holds_it_twenty_days_and_not_again_at_once(world, programs):
    world.to("2026-09-01")
    programs.do("aid", agency="A Charity")
    assert world.to("2026-09-23").cut_off_dates == ["2026-09-22"]
    assert programs.do("aid", agency="Another") == "held_lately"


def test_a_cut_off_notice_lists_each_protection(world, page):
    world.to("2026-08-01").skip_to("2026-08-23")
    for text in (text_of(page.get(world.account.url("home"))), world.account.cut_offs.get().letter.body):
        for way in ("to stay alive", "applied for help", "65 or older"):
            assert way in text
