"""A saved method is its saver's. July's bill is $132.90, issued on 1 August and due on the 22nd."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.db import transaction
from django.utils import timezone

from accounts.sharing.traces import traces_of, undo_traces
from billing.autopay.enrolling import active_autopay, cancel_autopay, start_autopay
from billing.ledger.adjustments import adjust
from billing.ledger.posting import post_one
from billing.payments import outcomes, sandbox, saved_methods
from billing.payments.models import Payment, SavedMethod
from billing.payments.paying import SAVED, start_payment
from billing.payments.processor import ProcessorUnavailable
from tests.make import TODAY, refused, text_of
from tests.our_word.steps import late_fees, statement, through
from tests.payments.people import LABEL, claim, client_of, let_in, pay, subjects_for, turn_on_autopay


@pytest.fixture
def manager(account):
    return let_in(account, "manager")


def route(account, path):
    return f"/api/v1/accounts/{account}/{path}/"


def drafted(account):
    drafts = account.payments.filter(channel="autopay", status="posted").order_by("pk")
    return [str(payment.amount) for payment in drafts]


@transaction.atomic
def end_access(account, person):
    account.shares.filter(user=person).update(revoked_date=timezone.localdate())
    return undo_traces(account.lock(), person, account.owner, timezone.localdate())


def test_only_its_saver_can_pay_with_a_method(account, owner, manager, staff):
    turn_on_autopay(account, manager)
    for other in (owner, staff, let_in(account, "second")):
        with refused("no_saved_method"):
            pay(account, other, "10", SAVED)
    assert pay(account, manager, "10", SAVED).status == "posted"


def test_a_viewer_or_a_stranger_can_start_nothing(account, stranger):
    for person in (let_in(account, "viewer", "view"), stranger):
        with refused("view_only"):
            pay(account, person, "10")
        with refused("view_only"):
            start_autopay(account, "card", person, TODAY)


def test_only_its_saver_sees_a_label(account, owner, manager):
    turn_on_autopay(account, manager)
    paid = pay(account, manager, "10", SAVED)
    pages = [account.url(name) for name in ("payments", "autopay", "pay")]
    pages += [account.url(name, paid.pk) for name in ("receipt", "receipt_pdf")]
    pages += [route(account, path) for path in ("autopay", "payments", "payments/options", f"payments/{paid.pk}/pdf")]
    for person, sees_it in ((manager, True), (owner, False)):
        client = client_of(person)
        assert {url: LABEL in text_of(client.get(url)) for url in pages} == dict.fromkeys(pages, sees_it)
    assert not account.ledger.filter(description__contains=LABEL).exists()
    assert not account.notices.filter(body__contains=LABEL).exists()


def test_a_label_in_an_old_ledger_entry_is_hidden_too(account, manager, page):
    turn_on_autopay(account, manager)
    post_one(account, TODAY, kind="adjustment", source="old", description=f"Autopay by {LABEL}", amount=Decimal(-5))
    assert "Autopay by card" in text_of(page.get(account.url("payments")))


def test_only_the_holder_learns_whose_autopay_it_is(account, manager, api):
    turn_on_autopay(account, manager)
    viewer = client_of(let_in(account, "viewer", "view"))
    assert api.get(route(account, "autopay")).json()["autopay"]["saved_by"] == manager.email
    for url in (route(account, "autopay"), account.url("autopay"), account.url("payments"), account.url("notices")):
        assert manager.email not in text_of(viewer.get(url))


def test_only_its_saver_gets_the_links(account, manager, api):
    started = start_payment(account, Decimal(10), "bank", manager, timezone.now(), pay_ahead=True)
    outcomes.awaits_verification(started, TODAY, reference="pi_1", url="https://example.com/verify")
    saved = start_autopay(account, "bank", manager, TODAY).saved_method
    saved_methods.awaits_verification(saved, "https://example.com/verify", TODAY)
    places = {
        route(account, "payments"): started.token,
        account.url("receipt", started.pk): started.token,
        route(account, "autopay"): saved.token,
        account.url("autopay"): saved.token,
    }
    theirs = client_of(manager)
    for url, token in places.items():
        assert str(token) in theirs.get(url).content.decode()
        assert str(token) not in api.get(url).content.decode()


def test_a_receipt_keeps_the_mailing_address_from_a_manager(account, manager, page):
    account.mailing_address = "9 Hidden Lane, Enid, OK 73701"
    account.save()
    url = account.url("receipt_pdf", pay(account, manager, "10").pk)
    assert "Hidden Lane" in text_of(page.get(url))
    assert "Hidden Lane" not in text_of(client_of(manager).get(url))


def test_a_viewer_is_offered_nothing_to_do(account, owner):
    turn_on_autopay(account, owner)
    viewer = client_of(let_in(account, "viewer", "view"))
    for name in ("payments", "pay", "autopay"):
        main = viewer.get(account.url(name)).content.decode().split("<main")[1].split("</main>")[0]
        assert "<form" not in main
        assert account.url("pay") not in main
    assert viewer.delete(route(account, "autopay")).status_code == 403


def test_a_saver_who_can_only_view_can_still_stop_their_autopay(account, manager):
    turn_on_autopay(account, manager)
    account.shares.update(access="view")
    assert client_of(manager).delete(route(account, "autopay")).status_code == 204
    assert active_autopay(account) is None


def test_the_saver_hears_of_the_start_each_payment_and_the_end(account, owner, manager):
    turn_on_autopay(account, manager)
    pay(account, manager, "10", SAVED)
    turn_on_autopay(account, owner)
    turn_on_autopay(account, manager)
    cancel_autopay(account, owner, TODAY)
    received = "We received your payment of $10.00 (simulated)"
    on, ended = "Autopay is on", "Your autopay has ended"
    assert subjects_for(account, manager) == [on, received, ended, on, ended]
    assert not account.notices.filter(address=manager.email, body__contains="in credit").exists()


class TestAClaimant:
    def test_can_set_up_and_stop_their_own_autopay(self, account):
        claimant = claim(account)
        turn_on_autopay(account, claimant)
        assert pay(account, claimant, "10", SAVED).status == "posted"
        assert client_of(claimant).delete(route(account, "autopay")).status_code == 204

    def test_cannot_stop_or_replace_anothers(self, account, owner):
        turn_on_autopay(account, owner)
        claimant = claim(account)
        with refused("claim_unconfirmed"):
            cancel_autopay(account, claimant, TODAY)
        with refused("claim_unconfirmed"):
            start_autopay(account, "card", claimant, TODAY)

    def test_cannot_replace_one_that_began_during_their_own_set_up(self, account, manager):
        managers = start_autopay(account, "card", manager, TODAY).saved_method
        claimants = start_autopay(account, "card", claim(account), TODAY).saved_method
        sandbox.complete(managers, sandbox.APPROVES, TODAY)
        sandbox.complete(claimants, sandbox.APPROVES, TODAY)
        assert active_autopay(account).saved_method == managers

    def test_does_not_end_anothers_set_up_by_finishing_first(self, account, manager):
        managers = start_autopay(account, "card", manager, TODAY).saved_method
        turn_on_autopay(account, claim(account))
        sandbox.complete(managers, sandbox.APPROVES, TODAY)
        assert active_autopay(account).saved_method == managers

    def test_cannot_use_a_method_from_before_the_claim(self, account, owner):
        turn_on_autopay(account, owner)
        account.unconfirmed_to_date = TODAY
        account.save()
        with refused("no_saved_method"):
            pay(account, owner, "10", SAVED)


class TestDraftsOnAnothersMethod:
    def test_they_take_the_bill_and_the_saver_is_told_first(self, world, account, manager):
        turn_on_autopay(account, manager)
        through(world, "2026-08-01")
        assert "up to $132.90" in account.notices.filter(address=manager.email).first().body
        assert drafted(through(world, "2026-08-22").account) == ["132.90"]

    def test_they_leave_any_other_debt_to_the_holder(self, world, account, manager, staff):
        turn_on_autopay(account, manager)
        adjust(account, Decimal(500), "Damage", staff, "Test", world.today)
        through(world, "2026-08-01", "2026-08-22")
        assert (drafted(account), world.balance) == (["132.90"], 500)
        assert "at most $132.90" in account.notices.get(subject="Autopay will not pay all that is due").body


class TestWhenAccessEnds:
    def test_all_that_they_set_up_is_shown_and_undone(self, account, owner, manager):
        saved = turn_on_autopay(account, manager)
        start_autopay(account, "bank", manager, TODAY)
        theirs = start_payment(account, Decimal(10), "card", manager, timezone.now(), pay_ahead=True)
        holders = start_payment(account, Decimal(10), "card", owner, timezone.now(), pay_ahead=True)
        traces = end_access(account, manager)
        assert [trace.kind for trace in traces] == ["autopay", "autopay", "saved_method", "payment"]
        assert traces_of(account, manager) == []
        for row in (saved, theirs, holders):
            row.refresh_from_db()
        assert (saved.status, theirs.status, holders.status) == ("removed", "abandoned", "started")

    def test_the_holder_gets_ten_days_for_a_draft_that_was_near(self, world, account, owner, manager):
        turn_on_autopay(account, manager)
        through(world, "2026-08-01", "2026-08-20")
        end_access(account, manager)
        assert "Pay $132.90 by Aug 30" in account.notices.get(kind="autopay_off", address=owner.email).body
        through(world, "2026-08-23", "2026-08-30").pay()
        assert (drafted(account), late_fees(through(world, "2026-08-31"))) == ([], 0)

    def test_that_time_is_given_only_once(self, world, account, manager):
        turn_on_autopay(account, manager)
        through(world, "2026-08-01", "2026-08-20")
        end_access(account, manager)
        second = let_in(through(world, "2026-08-28").account, "second")
        turn_on_autopay(account, second)
        end_access(account, second)
        assert str(statement(world).last_due_date) == "2026-08-30"

    def test_a_draft_that_has_not_gone_never_does(self, world, account, manager, monkeypatch):
        def is_down(processor, payment):
            raise ProcessorUnavailable

        turn_on_autopay(account, manager)
        with monkeypatch.context() as patch:
            patch.setattr(sandbox.Sandbox, "charge", is_down)
            through(world, "2026-08-01", "2026-08-22")
        end_access(account, manager)
        through(world, "2026-08-23")
        assert (account.payments.get().status, world.balance, late_fees(world)) == ("failed", Decimal("132.90"), 0)


def test_stored_rows_learn_whose_they_are(account, owner, manager):
    turn_on_autopay(account, manager)
    drawn = pay(account, manager, "10", SAVED)
    pay(account, owner, "20")
    Payment.objects.filter(pk=drawn.pk).update(made_by=owner)
    Payment.objects.update(payer=None, payer_role="")
    SavedMethod.objects.update(saved_by=None, saver_role="")
    import_module("billing.migrations.0012_name_savers_and_payers").name_savers_and_payers(apps, None)
    assert SavedMethod.objects.get().saved_by == manager
    payers = Payment.objects.order_by("pk").values_list("payer", "payer_role")
    assert list(payers) == [(manager.pk, ""), (owner.pk, "holder")]
