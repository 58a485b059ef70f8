"""Format 1 kept who did what only in its audit trail and consents. Migrations read that out, once."""

from importlib import import_module

import pytest
from django.apps import apps

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.notices.models import Notice
from billing.service.models import Application
from programs.consent import Consent
from programs.third_party.models import ThirdParty
from tests import make
from tests.make import TODAY, day
from tests.people.person import Person

notices_and_contacts = import_module("accounts.migrations.0006_private_notices_and_contact_changes")
displaced = import_module("billing.migrations.0014_link_displaced_accounts")
givers = import_module("programs.migrations.0008_find_who_gave_and_named")


@pytest.fixture
def holder(owner, account):
    return Person(owner, account)


def test_revoking_undoes_what_a_manager_set_up_under_format_1(account, holder, stranger):
    record(account, holder.user, "Changed mailing address from '' to 'PO Box 1, O'Fallon'")
    record(account, stranger, "Changed mailing address from 'PO Box 1, O'Fallon' to '1 Their Flat'")
    record(account, stranger, "Changed phone from '' to '918-555-0666'")
    ServiceAccount.objects.update(mailing_address="1 Their Flat", phone="918-555-0666", notices_by="text")
    for name, login in (("Aunt", holder.user), ("Their Friend", stranger)):
        ThirdParty.objects.create(account=account, name=name, email=f"{name[:4]}@example.com", named_date=TODAY)
        Consent.objects.create(account=account, program="third-party", action="join", given_by=login)
    share = account.shares.create(email=stranger.email, access="manage", invited_date=TODAY, user=stranger)

    notices_and_contacts.record_contact_changes(apps, None)
    givers.find_who_gave_and_named(apps, None)

    set_up = holder.get(f"shares/{share.pk}/")["set_up"]
    assert sorted(trace["kind"] for trace in set_up) == ["mailing_address", "phone", "third_party"]
    holder.call("delete", f"shares/{share.pk}/")
    account.refresh_from_db()
    assert (account.mailing_address, account.phone, account.notices_by) == ("PO Box 1, O'Fallon", "", "email")
    assert dict(account.third_parties.values_list("name", "status")) == {"Aunt": "invited", "Their Friend": "removed"}


def test_stored_notices_get_their_audience(account):
    ServiceAccount.objects.update(mailing_address="77 Secret Lane")
    stored = {
        ("bill", "The amount due is $5.00."): "everyone",
        ("refund", "It will go to 9 Earlier Road."): "address",
        ("generation", "The rest goes by check to 77 Secret Lane."): "address",
        ("medical", "Your service is protected."): "medical",
        ("powerpay", "You have given a medical notice."): "medical",
        ("powerpay", "Your balance is low."): "everyone",
        ("share", "You can take that back at any time."): "holder",
    }
    for kind, body in stored:
        Notice.objects.create(account=account, kind=kind, body=body, notice_date=TODAY, channel="portal")
    notices_and_contacts.mark_private_notices(apps, None)
    assert {(each.kind, each.body): each.audience for each in account.notices.all()} == stored


def test_a_start_that_format_1_granted_over_an_occupant_can_be_called_off(account, stranger, staff):
    start_date = day("2026-12-28")
    ServiceAccount.objects.update(move_out_date=start_date)
    record(account, staff, "Set the move-out date to Dec 28, 2026", "Someone else's service starts")
    new = make.account(stranger, premises=account.premises, move_in=str(start_date))
    application = Application.objects.create(user=stranger, start_date=start_date, status="granted", account=new)

    displaced.link_displaced_accounts(apps, None)

    assert Person(stranger, new).tries("delete", f"/applications/{application.pk}/") is None
    account.refresh_from_db()
    assert account.move_out_date is None
