"""Someone who would like to leave a debt behind and keep the lights on."""

import pytest

from accounts.customers.models import Customer
from billing.agreements.agreeing import accept
from billing.service.models import Application
from tests.make import text_of
from tests.our_word import steps


@pytest.fixture
def in_debt(world, holder):
    """John Q. Debtor is past due, and has asked to stop service on September 1."""
    Customer.objects.update(name="John Q. Debtor")
    steps.through(world, "2026-08-01", "2026-08-23")
    assert holder.tries("put", "stop/", stop_date="2026-09-01") is None
    return world


def test_a_debtor_starting_again_goes_to_an_agent_until_they_pay(in_debt, holder, somebody, admin):
    premises = in_debt.account.premises
    assert holder.applies(premises, "2026-09-01", name="John Q. Debtor")["error"]["code"] == "unpaid_bill"

    again = somebody("fresh-start", None)
    street = premises.street.lower().replace("street", "st.")
    answer = again.applies(premises, "2026-09-01", name="john  debtor", street=street)
    assert (answer["status"], answer["account"]) == ("waiting", None)
    assert "owe" not in str(answer)
    assert f"Account {in_debt.account} owes money at this address" in text_of(admin.get("/admin/billing/application/"))

    again.call("delete", f"/applications/{answer['id']}/")
    in_debt.pay()
    assert again.applies(premises, "2026-09-01", name="John Debtor")["status"] == "granted"


@pytest.mark.parametrize(
    "name", ["JOHN Q DEBTOR", "Debtor, John", "J. Debtor", "Jón Debtor Jr.", "Mr John\u200b Debtor", "Johnny Debtor"]
)
def test_the_same_person_is_known_however_they_type_their_name(in_debt, somebody, name):
    assert somebody("again", None).applies(in_debt.account.premises, "2026-09-01", name=name)["status"] == "waiting"


@pytest.mark.parametrize("name", ["Mary Newcomer", "John Newcomer", "John Dalton"])
def test_someone_else_is_not_held_to_the_last_tenants_debt(in_debt, somebody, name):
    assert somebody("other", None).applies(in_debt.account.premises, "2026-09-01", name=name)["status"] == "granted"


def test_an_agreement_and_another_name_do_not_get_the_same_login_past(in_debt, holder):
    accept(in_debt.account, 3, None, holder.user, in_debt.today)
    in_debt.pay("40")
    assert holder.applies(in_debt.account.premises, "2026-09-01", name="Someone Else")["status"] == "waiting"


def test_a_namesake_at_another_address_waits_but_a_similar_name_does_not(in_debt, somebody, vacant):
    assert somebody("again", None).applies(vacant, "2026-09-01", name="john   debtor")["status"] == "waiting"
    assert "in the same name" in Application.objects.get().question
    assert somebody("jane", None).applies(vacant, "2026-09-01", name="Jane Debtor")["status"] == "granted"
