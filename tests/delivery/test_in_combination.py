"""Delivery, combined with what was there. July's bill is $132.90, issued on 1 August and due on the 22nd."""

import re
from decimal import Decimal

import pytest
from django.test import Client
from django.utils import timezone

from accounts.notices.models import DeadAddress, LetterBatch, Notice
from accounts.sharing.inviting import invite
from billing.collections.extensions import extend, may_extend
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.delivery.stand_ins import bounce, mailgun_reports
from tests.delivery.steps import NO_SUCH_USER, tell, whereabouts
from tests.delivery.test_clocks import due_dates, run_out
from tests.make import text_of
from tests.our_word.steps import (
    NOTICE_DAYS,
    autopay_payments,
    correct_july,
    join_powerpay,
    late_fees,
    latest_notice,
    leave_on,
    take_back,
    through,
)

MAILBOX_FULL = "552 5.2.2 Mailbox full"
KIN = {"name": "A Relative", "email": "kin@example.com"}


def send_again_after_an_outage(admin, since):
    assert "will be sent again" in text_of(make.operate(admin, Notice, "send-again-after-an-outage", since=since))


def letters(account, **filters):
    sent = account.notices.filter(channel="letter", **filters).exclude(status="withdrawn")
    return list(sent.order_by("pk").values_list("subject", flat=True))


def name_a_relative(programs, mailoutbox):
    assert programs.do("third-party", **KIN) is None
    Client().post(re.search(r"/third-party/\S+", mailoutbox[-1].body)[0], {"answer": "yes"})


# Sending again


def test_a_bill_that_staff_mailed_before_its_email_bounced_still_falls_due(paperless, world, admin):
    bill = latest_notice(world.skip_to("2026-08-01"), "bill")
    make.operate(admin, bill, "send-it-again", channel="letter")
    bounce(bill)
    world.skip_to("2026-08-02")
    assert "What each charge is for" in text_of(make.operate(admin, LetterBatch.objects.get(), "get-the-pdf"))
    through(world, "2026-08-23", "2026-09-13", "2026-10-04")
    assert world.account.late_payments.filter(due_date="2026-08-22").exists(), due_dates(world)


def test_a_final_notice_is_not_sent_again_once_it_has_been_paid(by_text, world, twilio, admin):
    twilio.refusal = (401, 20003)
    through(world, *NOTICE_DAYS, "2026-08-31")
    world.pay()
    world.skip_to("2026-09-01")
    twilio.refusal = None
    send_again_after_an_outage(admin, "2026-08-29")
    assert [text["Body"] for text in twilio.messages if "cut off" in text["Body"]] == []


def test_yesterdays_cut_off_today_is_not_sent_again_once_service_is_back(world, admin, mailoutbox):
    through(world, *NOTICE_DAYS, "2026-08-31", "2026-09-02")
    bounce(latest_notice(world, "cut_off_due"), MAILBOX_FULL)
    world.pay()
    assert not world.skip_to("2026-09-03").is_cut_off
    mailoutbox.clear()
    send_again_after_an_outage(admin, "2026-08-31")
    assert [mail.subject for mail in mailoutbox] == []


def test_a_third_party_who_was_removed_is_sent_nothing_after_an_outage(world, programs, admin, mailoutbox):
    name_a_relative(programs, mailoutbox)
    through(world, *NOTICE_DAYS)
    reference = latest_notice(world, "cut_off_copy").deliveries.get().reference
    mailgun_reports("failed", reference, MAILBOX_FULL, to=KIN["email"], severity="permanent", reason="bounce")
    assert programs.do("third-party", "leave", email=KIN["email"]) is None
    mailoutbox.clear()
    send_again_after_an_outage(admin, "2026-08-22")
    assert [mail.subject for mail in mailoutbox if mail.to == [KIN["email"]]] == []


# Bills that went late


def test_a_city_has_thirty_days_from_the_letter_that_replaced_its_email(paperless, world):
    customer = world.account.customer
    customer.is_city = True
    customer.save()
    through(world, "2026-08-01", "2026-08-04")
    bounce(latest_notice(world, "bill"))
    through(world, "2026-08-06", "2026-08-07", "2026-09-01", "2026-09-05")
    assert late_fees(world) == 0


def test_someone_who_has_paid_is_not_told_that_the_bill_is_now_due(paperless, world):
    world.skip_to("2026-08-01")
    world.pay()
    world.skip_to("2026-08-04")
    bounce(latest_notice(world, "bill"))
    through(world, "2026-08-05", "2026-08-06")
    assert list(world.account.notices.filter(kind="due_date").values_list("channel", "subject", "body")) == []


def test_a_bill_that_is_mailed_after_its_printed_date_tells_of_the_new_one(paperless, world):
    world.mails_letters = False
    bounce(latest_notice(world.skip_to("2026-08-01"), "bill"))
    world.mails_letters = True
    through(world, "2026-08-23", "2026-08-24", "2026-08-25")
    assert due_dates(world) == ["2026-09-12"]
    assert any("Sep 12" in notice.subject + notice.body for notice in world.account.notices.all())


def test_autopay_follows_a_bill_that_fell_to_a_letter(paperless, world):
    world.turn_on_autopay()
    through(world, "2026-08-01", "2026-08-04")
    bounce(latest_notice(world, "bill"))
    through(world, "2026-08-06", "2026-08-07", "2026-08-22", "2026-08-26", "2026-08-27")
    assert (autopay_payments(world), late_fees(world)) == ([("2026-08-26", Decimal("132.90"))], 0)


def test_an_extension_that_a_late_letter_overtakes_is_given_back(paperless, world):
    world.skip_to("2026-08-01")
    extend(world.account, 2, world.account.owner, world.today)
    world.skip_to("2026-08-04")
    bounce(latest_notice(world, "bill"))
    through(world, "2026-08-06", "2026-08-07")
    assert (due_dates(world), may_extend(world.account, world.today)) == (["2026-08-26"], True)


def test_a_bill_that_bounced_and_was_corrected_is_due_from_its_letter(paperless, world):
    through(world, "2026-08-01", "2026-08-04")
    bounce(latest_notice(world, "bill"))
    correct_july(world, 800)
    through(world, "2026-08-06", "2026-08-07")
    assert world.account.bills.count() == 2
    assert due_dates(world) == ["2026-08-26"]
    assert late_fees(through(world, "2026-08-23", "2026-08-26")) == 0
    assert late_fees(world.skip_to("2026-08-27")) > 0


def test_a_final_bill_that_bounces_is_mailed_and_falls_due(paperless, world):
    world.skip_to("2026-08-01")
    world.pay()
    leave_on(world, "2026-08-10")
    through(world, "2026-08-10", "2026-08-11")
    bounce(latest_notice(world, "bill"))
    through(world, "2026-08-14", "2026-08-15")
    assert due_dates(world) == ["2026-09-03"]


def test_a_bill_whose_only_going_was_an_unconfirmed_text_is_not_late(by_text, world, clock):
    world.account.owner = None
    world.account.save()
    world.skip_to("2026-08-01")
    clock(world.today, 14)
    resume_unfinished_work()
    assert not hasattr(world.account.bills.get(), "mailing")
    assert late_fees(world.skip_to("2026-08-23")) == 0


# Cut-offs


def test_word_of_a_cut_off_is_not_mailed_after_service_is_back(world, smtp):
    through(world, *NOTICE_DAYS, "2026-08-31")
    smtp.at_recipient = NO_SUCH_USER
    assert world.skip_to("2026-09-02").is_cut_off
    world.pay()
    world.work_orders()
    assert not world.is_cut_off
    world.skip_to("2026-09-03")
    assert letters(world.account, kind="disconnected") == []


def test_a_returned_payment_whose_notice_bounces_waits_for_the_letter(world):
    through(world, *NOTICE_DAYS, "2026-08-31")
    payment = world.pay()
    world.mails_letters = False
    take_back(world.skip_to("2026-09-02"), payment)
    bounce(world.account.notices.filter(kind="cut_off_final", channel="email").latest("pk"))
    assert not through(world, "2026-09-04", "2026-09-08").is_cut_off
    world.mails_letters = True
    assert through(world, "2026-09-09", "2026-09-10", "2026-09-11").cut_off_dates == ["2026-09-11"]


def test_someone_who_never_chose_texts_is_not_told_that_we_cannot_text_them(world, twilio, mailoutbox):
    world.account.phone = "(918) 555-0123"
    world.account.save()
    through(world, *NOTICE_DAYS, "2026-08-31")
    twilio.reports("undelivered", 30006)
    assert [mail.body for mail in mailoutbox if mail.subject == "We cannot text you"] == []


# PowerPay


def test_a_warning_that_goes_late_does_not_name_a_time_that_has_passed(world, programs, smtp):
    world.skip_to("2026-08-01")
    world.pay()
    join_powerpay(world, programs)
    smtp.at_recipient = "451 4.3.0 Try again later"
    world.skip_to("2026-08-11").skip_to("2026-08-12")
    smtp.at_recipient = None
    resume_unfinished_work()
    world.skip_to("2026-08-13")
    warnings = [subject for subject in smtp.subjects if "has run out" in subject]
    assert not (world.is_cut_off and all("Wednesday" in subject for subject in warnings)), warnings


def test_an_older_adult_whose_warning_bounces_is_not_cut_off_before_the_commission_is_called(world, programs):
    assert programs.do("older-adult") is None
    bounce(run_out(world, programs))
    assert not through(world, "2026-08-12", "2026-08-24").is_cut_off


def test_a_low_balance_is_not_worth_a_letter(world, programs, smtp):
    world.skip_to("2026-08-01")
    world.pay()
    join_powerpay(world, programs)
    smtp.at_recipient = NO_SUCH_USER
    world.skip_to("2026-08-08")
    assert world.told(kind="powerpay_low")
    assert letters(world.account, kind="powerpay_low") == []


# Addresses


def test_an_invitation_to_an_address_that_was_dead_goes_or_the_holder_is_told(account, owner, smtp):
    smtp.at_recipient = NO_SUCH_USER.replace("owner", "kin")
    invite(account, KIN["email"], "view", owner, timezone.now())
    smtp.at_recipient = None
    DeadAddress.objects.filter(address=owner.email).delete()
    smtp.received.clear()
    invite(account, KIN["email"], "view", owner, timezone.now())
    assert smtp.subjects != []


@pytest.mark.parametrize(
    "reply",
    [
        "550 Administrative prohibition",
        "550 Access denied",
        "550 5.7.1 Domain of sender address billing@example.com does not exist",
    ],
)
def test_a_refusal_of_us_does_not_give_the_customer_up_for_dead(account, smtp, reply):
    smtp.at_recipient = reply
    tell(account)
    assert not DeadAddress.objects.exists()


def test_a_customer_with_three_accounts_is_told_once_of_a_dead_email(account, owner, smtp):
    smtp.at_recipient = NO_SUCH_USER
    others = [make.account(owner, mailing_address=account.postal_address) for _ in range(2)]
    for each in (account, *others):
        tell(each)
    assert Notice.objects.filter(kind="unreachable").count() == 1


@pytest.mark.parametrize("body", ["STOP texting this number", "Stop. Wrong number", "STOP STOP"])
def test_a_plain_stop_is_honored(by_text, twilio, body):
    twilio.receives(body)
    assert whereabouts(tell(by_text))[0] == "email"


def test_stop_covers_every_account_on_the_phone(by_text, owner, twilio):
    other = make.account(owner, phone="918-555-0123", notices_by="text")
    twilio.receives("STOP")
    assert (whereabouts(tell(other))[0], twilio.requests) == ("email", 0)
