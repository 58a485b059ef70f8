"""A notice that did not go brings no fee and starts no clock.

July's bill is $132.90, issued on 1 August and due on the 22nd. Unpaid, its notice is mailed on the 23rd, the final
notice goes on the 31st, and the cut-off is on 2 September.
"""

from decimal import Decimal

import pytest
from django.utils import timezone

from accounts.notices.models import LetterBatch
from billing.collections.history import pay_history
from billing.cutoffs import orders
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.delivery.stand_ins import bounce
from tests.delivery.steps import NO_SUCH_USER, RELAY_DENIED, whereabouts
from tests.make import text_of
from tests.our_word.steps import NOTICE_DAYS, join_powerpay, late_fees, latest_notice, statement, through

# Bills


def due_dates(world):
    return [str(part.due_date) for part in statement(world).parts]


def test_a_bill_whose_email_bounces_goes_on_paper_and_so_do_the_next(paperless, world, admin, api):
    world.skip_to("2026-08-01")
    bounce(latest_notice(world, "bill"))
    world.skip_to("2026-08-02")
    printed = text_of(make.operate(admin, LetterBatch.objects.get(), "get-the-pdf"))
    assert "What each charge is for" in printed
    assert "We cannot reach you by email" in printed

    world.pay()
    world.skip_to("2026-09-01")
    assert [bill.on_paper for bill in world.account.bills.order_by("pk")] == [False, True]
    assert whereabouts(latest_notice(world, "bill")) == ("email", "failed", "failed")
    assert api.get(f"/api/v1/accounts/{world.account}/profile/").json()["gets_paper_bills"]


def test_a_bill_that_fell_to_a_letter_is_due_twenty_days_after_its_mailing(paperless, world):
    world.skip_to("2026-08-01").skip_to("2026-08-04")
    bounce(latest_notice(world, "bill"))
    through(world, "2026-08-06", "2026-08-07")
    assert due_dates(world) == ["2026-08-26"]
    assert "Aug 26" in latest_notice(world, "due_date").subject
    through(world, "2026-08-23", "2026-08-26")
    assert (late_fees(world), world.account.cut_offs.count()) == (0, 0)
    assert late_fees(world.skip_to("2026-08-27")) == Decimal("1.99")


def test_a_bill_that_has_never_gone_is_never_late(paperless, world, smtp):
    smtp.at_recipient = RELAY_DENIED
    through(world, *NOTICE_DAYS)
    assert (late_fees(world), world.account.cut_offs.count(), due_dates(world)) == (0, 0, ["2026-09-12"])


def test_a_bill_that_was_emailed_late_is_due_twenty_days_after_that(paperless, world, smtp):
    smtp.at_recipient = RELAY_DENIED
    world.skip_to("2026-08-01").skip_to("2026-08-05")
    smtp.at_recipient = None
    resume_unfinished_work()
    assert due_dates(world.skip_to("2026-08-06")) == ["2026-08-25"]


# The final notice


@pytest.fixture
def emailed_only(world):
    """The final notice has been emailed on the 31st, and its letter is still in the mail room."""
    through(world, *NOTICE_DAYS)
    world.mails_letters = False
    world.skip_to("2026-08-31")
    return world.account.notices.get(kind="cut_off_final", channel="email")


def test_a_final_notice_that_bounced_waits_for_its_letter_and_makes_no_second_one(world, emailed_only):
    bounce(emailed_only)
    through(world, "2026-09-02", "2026-09-03")
    world.mails_letters = True
    through(world, "2026-09-08", "2026-09-09", "2026-09-10")
    assert world.cut_off_dates == ["2026-09-10"]
    assert world.account.notices.filter(kind="cut_off_final", channel="letter").count() == 1


def test_a_bounce_takes_back_an_order_that_has_been_released(world, emailed_only):
    world.crew_works = False
    world.skip_to("2026-09-02")
    order = orders.release(world.account.service_orders.get(), world.staff, timezone.now())
    bounce(emailed_only)
    order.refresh_from_db()
    assert order.status == "withdrawn"


def test_a_bounce_that_comes_after_the_cut_off_undoes_it(world, emailed_only):
    assert world.skip_to("2026-09-02").is_cut_off
    bounce(emailed_only)
    world.work_orders("pole")
    assert (world.is_cut_off, world.entries("fee")) == (False, [])
    assert pay_history(world.account, world.today).disconnections == 0


def test_a_bounce_changes_nothing_if_the_letter_went_in_time(world):
    through(world, *NOTICE_DAYS, "2026-08-31", "2026-09-02")
    bounce(world.account.notices.get(kind="cut_off_final", channel="email"))
    world.work_orders()
    assert world.is_cut_off


def test_a_notice_that_is_held_up_is_dropped_once_it_has_been_paid(world, smtp):
    world.skip_to("2026-08-01")
    smtp.at_recipient = RELAY_DENIED
    world.skip_to("2026-08-23")
    world.pay()
    smtp.at_recipient = None
    world.skip_to("2026-08-24")
    resume_unfinished_work()
    assert [subject for subject in smtp.subjects if "keep your electricity on" in subject] == []


def test_a_final_notice_is_not_texted_to_a_phone_that_said_stop(by_text, world, twilio):
    twilio.receives("STOP")
    through(world, *NOTICE_DAYS, "2026-08-31")
    finals = world.account.notices.filter(kind="cut_off_final", status="sent")
    assert (twilio.requests, sorted(finals.values_list("channel", flat=True))) == (0, ["email", "letter"])


# PowerPay


def run_out(world, programs):
    """It joins on 1 August having paid July, and the $40 is gone on Tuesday the 11th."""
    world.skip_to("2026-08-01")
    world.pay()
    join_powerpay(world, programs)
    world.skip_to("2026-08-11")
    return world.account.cut_offs.order_by("pk").first().letter


def test_a_warning_that_twilio_has_only_queued_allows_no_cut_off(by_text, world, programs):
    run_out(world, programs)
    assert not through(world, "2026-08-12", "2026-08-13").is_cut_off


def test_a_warning_that_was_delivered_does(by_text, world, programs, twilio):
    run_out(world, programs)
    twilio.reports("delivered")
    assert world.skip_to("2026-08-12").is_cut_off


def test_a_warning_to_a_landline_counts_from_its_email(by_text, world, programs, twilio):
    warning = run_out(world, programs)
    twilio.reports("undelivered", 30006)
    assert whereabouts(warning)[0] == "email"
    assert world.skip_to("2026-08-12").cut_off_dates == ["2026-08-12"]


def test_a_warning_that_is_found_to_have_failed_a_day_late_is_written_afresh(by_text, world, programs, twilio):
    run_out(world, programs)
    world.skip_to("2026-08-12")
    twilio.reports("undelivered", 30006)
    [warning] = world.account.notices.filter(kind="cut_off_notice", status="sent")
    assert (warning.channel, "by 8 am on Thursday" in warning.subject) == ("email", True)
    assert world.skip_to("2026-08-13").cut_off_dates == ["2026-08-13"]


def test_a_warning_that_fails_altogether_is_replaced_by_a_letter_that_gives_ten_days(world, programs):
    bounce(run_out(world, programs))
    through(world, "2026-08-12", "2026-08-21")
    [letter] = world.account.notices.filter(kind="cut_off_notice", status="sent")
    assert (letter.channel, str(letter.sent_date), world.is_cut_off) == ("letter", "2026-08-12", False)
    assert "by 8 am on Aug 21, 2026" in letter.subject
    # Ten days from its mailing is a Saturday.
    assert through(world, "2026-08-24").cut_off_dates == ["2026-08-24"]
    assert pay_history(world.account, world.today).cut_off_notices == 0


def test_a_warning_that_an_earlier_release_failed_no_longer_blocks_collection(world, programs):
    warning = run_out(world, programs)
    world.account.notices.filter(pk=warning.pk).update(status="failed", sent_at=None)
    assert through(world, "2026-08-12", "2026-08-24").cut_off_dates == ["2026-08-24"]


def test_a_warning_that_bounces_after_the_cut_off_brings_the_power_back(world, programs):
    warning = run_out(world, programs)
    assert world.skip_to("2026-08-12").is_cut_off
    bounce(warning)
    world.work_orders()
    assert not through(world, "2026-08-13", "2026-08-14").is_cut_off
    assert latest_notice(world, "cut_off_notice").channel == "letter"


def test_powerpay_is_refused_with_no_address_that_works(world, programs, smtp):
    smtp.at_recipient = NO_SUCH_USER
    world.skip_to("2026-08-01")
    assert programs.do("powerpay") == "needs_contact"
