import pytest

from accounts.claims.models import Claim
from accounts.customers.contact import update_contact
from billing.payments import sandbox
from tests import make
from tests.make import TODAY
from tests.people.person import Person

pytestmark = pytest.mark.browser


def test_a_claim_waits_and_the_customer_locks_it_out(visit, stranger):
    home = make.account(email="on-file@example.com")
    finder = visit()
    finder.sign_in(stranger.email)
    finder.fill({"Account number": home.number, "Code": home.printed_claim_code})
    finder.press("Add this account")
    finder.sees("anything else waits until Dec 29, 2026")
    finder.open_tab("Profile")
    finder.sees("Only the account's holder can change")

    customer = visit()
    customer.page.goto(Claim.objects.get().contact_link)
    customer.sees("added to the login st***@example.com")
    customer.press("This was not me")
    customer.sees("That login is locked out")


def test_the_holder_sees_what_an_ex_partner_set_up_and_undoes_it(visit, account, owner, stranger):
    ex = Person(stranger, account)
    Person(owner, account).lets_in(ex, "manage")
    ex.call("post", "autopay/", method="card", authorize=True)
    sandbox.complete(account.saved_methods.get(), sandbox.APPROVES, TODAY)
    ex.programs.do("aid", agency="LIHEAP")
    update_contact(account, owner, mailing_address="77 Secret Lane")

    holder = visit()
    holder.sign_in(owner.email)
    holder.open_tab("Profile")
    holder.follow("Change who has access")
    holder.sees("Can manage it")
    holder.follow("Change or remove")
    holder.sees("we undo what they set up")
    holder.press("Remove their access")
    holder.sees("no longer has access")
    assert account.autopays.get().status == "cancelled"


def test_an_occupant_objects_and_the_applicant_calls_it_off(visit, account, owner, stranger):
    applicant = visit()
    applicant.sign_in(stranger.email)
    applicant.follow("Start service")
    applicant.fill({"Name": "New Tenant", "Street": account.premises.street, "ZIP": "74100", "Start on": "2026-12-28"})
    applicant.press("See the terms")
    applicant.press("Agree and apply")
    applicant.sees("Waiting for our review")

    occupant = visit()
    occupant.sign_in(owner.email)
    occupant.sees("Someone else has applied")
    occupant.follow("I am staying")
    occupant.sees("Are you staying?")
    occupant.press("I am staying")
    occupant.sees("Your service stays on")

    applicant.press("Call it off")
    applicant.sees("Called off")
