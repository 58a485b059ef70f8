import pytest

from accounts.notices.addresses import mark_dead
from accounts.notices.models import Cause
from tests.world import World

pytestmark = pytest.mark.browser


def test_under_a_cut_off_notice_make_an_agreement_pay_and_turn_on_autopay(visit, account, staff, clock):
    world = World(account, staff, clock).to("2026-08-01").skip_to("2026-08-24")
    customer = visit()
    customer.sign_in("owner@example.com")
    customer.sees("Your electricity may be cut off from Thursday, Sep 3")
    customer.follow("See a payment agreement")
    customer.sees("With bill 12")
    customer.page.get_by_label("Number of bills").select_option("3")
    customer.sees("next 3 bills")
    customer.fill({"I accept": True})
    customer.press("Start the agreement")
    customer.follow("Pay $33.72 now")
    customer.sees("Payments here are simulated")
    customer.press("Continue")
    customer.sees("Simulated payment of $33.72")
    customer.press("Approve")
    customer.sees("We received $33.72")
    customer.open_tab("Payments")
    customer.sees("$101.17 still to be billed")
    customer.follow("Set it up")
    customer.fill({"I authorize": True})
    customer.press("Continue")
    customer.press("Approve")
    customer.sees("Autopay is on")
    customer.open_tab("Bills")
    customer.follow("July 2026")
    customer.follow("Dispute this bill")
    customer.sees("Dispute your July 2026 bill")
    customer.fill({"How much": "20", "What is wrong": "We were away."})
    customer.press("Send the dispute")
    customer.sees("Being looked into")
    assert world.balance == 0
    world.check()


def test_put_off_a_due_date_then_make_an_agreement_and_change_it(visit, account, staff, clock):
    world = World(account, staff, clock).to("2026-08-01").skip_to("2026-08-20")
    customer = visit()
    customer.sign_in("owner@example.com")
    customer.sees("Pay $132.90 by Aug 22, 2026.")
    customer.open_tab("Payments")
    customer.follow("Choose a day")
    customer.sees("You can put that off by up to 10 days.")
    customer.press("Move my due date")
    customer.sees("Pay $132.90 by Sep 1, 2026.")

    customer.follow("See the offer")
    customer.page.get_by_label("Number of bills").select_option("3")
    customer.sees("next 3 bills")
    customer.fill({"I accept": True})
    customer.press("Start the agreement")
    customer.follow("Pay $33.23 now")
    customer.press("Continue")
    customer.press("Approve")
    customer.sees("We received $33.23")

    customer.open_tab("Payments")
    customer.follow("See yours")
    customer.follow("See new terms")
    customer.sees("$99.67 is added to your next 12 bills")
    customer.fill({"I accept": True})
    customer.press("Change the agreement")
    customer.sees("There is no down payment.")
    assert list(account.agreements.order_by("pk").values_list("status", flat=True)) == ["renegotiated", "active"]
    world.check()


def test_mend_a_dead_email_address_and_a_closed_bank_account(visit, account, world):
    customer = visit()
    customer.sign_in("owner@example.com")
    customer.open_tab("Payments")
    customer.follow("Set it up")
    customer.fill({"I authorize": True})
    customer.press("Continue")
    customer.press("have the account closed")
    customer.sees("Autopay is on")
    world.skip_to("2026-08-01").skip_to("2026-08-22")
    mark_dead("email", account.email, Cause.ADDRESS, "550 No such mailbox", world.today)

    customer = visit()
    customer.sign_in("owner@example.com")
    customer.sees("The simulated bank says that the account is closed")
    customer.follow("Fix this")
    customer.sees("Email to owner@example.com comes back undelivered")
    customer.press("Try it again")
    customer.sees("We will try it again with your next notice")
    customer.open_tab("Home")
    customer.follow("Set up autopay again")
    customer.fill({"I authorize": True})
    customer.press("Continue")
    customer.press("Approve")
    customer.open_tab("Home")
    customer.sees("$132.90")
    assert customer.page.get_by_role("link", name="Fix this").count() == 0
    assert customer.page.get_by_role("link", name="Set up autopay again").count() == 0
