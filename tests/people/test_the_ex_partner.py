"""Someone who was trusted with the account, and no longer is."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.customers.contact import update_contact
from accounts.customers.models import Customer
from accounts.logins.models import User
from billing.payments import outcomes, sandbox
from billing.payments.reconciliation.models import Discrepancy
from programs.medical.models import Certificate
from programs.third_party.models import ThirdParty
from tests import make
from tests.make import TODAY, day, operate, refused, text_of
from tests.our_word import steps
from tests.people.person import link_in

REFUGE = "77 Secret Lane, Wichita, KS 67200"


@pytest.fixture
def ex(account, holder, somebody):
    person = somebody("ex", account)
    person.share_id = holder.lets_in(person, "manage")
    return person


def certificate():
    return SimpleUploadedFile("certificate.pdf", b"%PDF-1.4 %%EOF")


def test_an_ex_partner_can_neither_harm_nor_follow_the_holder(world, holder, ex, vacant):
    account = world.account
    steps.through(world, "2026-08-01", "2026-08-23", "2026-08-24")
    assert ex.tries("post", "autopay/", method="card", authorize=True) is None
    sandbox.complete(account.saved_methods.get(), sandbox.APPROVES, world.today)
    assert holder.programs.do("third-party", name="Partner", email="ex@example.com") is None
    assert ex.tries("post", f"/third-parties/{ThirdParty.objects.get().token}/", agrees=True) is None
    assert [holder.programs.do("medical"), holder.programs.do("older-adult")] == [None, None]
    assert holder.programs.do("medical", "upload", file=certificate()) is None

    # They fall out.
    assert [
        ex.programs.do("medical", "leave"),
        ex.programs.do("older-adult", "leave"),
        ex.programs.do("third-party", name="Friend", email="friend@example.com"),
        ex.tries("patch", "profile/", mailing_address="1 Their Flat"),
        ex.tries("patch", "profile/", phone="918-555-0666", notices_by="text"),
        ex.tries("put", "stop/", stop_date="2026-08-30"),
    ] == ["owner_only"] * 6
    assert holder.tries("post", "payments/", amount="500.00", method="saved", pay_ahead=True) == "no_saved_method"

    # The holder has mail sent somewhere safe. Neither that nor their health shows.
    assert holder.tries("patch", "profile/", mailing_address=REFUGE) is None
    world.pay("5")
    world.skip_to("2026-09-01")
    secrets = ("Secret Lane", "A medical hold", "Protected through", "is protected through", 'older adult or disabled"')
    assert ex.places_that_show(*secrets) == []
    assert {secret for _place, secret in holder.places_that_show(*secrets[:3])} == set(secrets[:3])

    # Revoking shows what the ex set up, and undoes it.
    shown = holder.get(f"shares/{ex.share_id}/")["set_up"]
    assert {"autopay", "third_party"} <= {trace["kind"] for trace in shown}
    page = holder.reads("share", ex.share_id)
    assert all(trace["text"] in page for trace in shown)
    holder.page.post(account.url("revoke_share", ex.share_id))
    assert ex.tries("get", "") == "not_found"
    assert holder.get("autopay/")["autopay"] is None
    assert ThirdParty.objects.get().status == "removed"

    # Nothing about the holder's next home reaches them.
    heard = len(ex.mail())
    world.pay()
    assert holder.applies(vacant, "2026-09-10", moving_from=account.number, stop_date="2026-09-10")["account"]
    world.skip_to("2026-09-10").skip_to("2026-10-01")
    assert len(ex.mail()) == heard


def test_the_holder_is_told_of_each_kind_of_change(world, holder, ex):
    world.skip_to("2026-08-01")
    bill = world.account.bills.get()
    changes = [
        ("patch", "profile/", {"wants_reminders": False}),
        ("put", "high-bill-alert/", {"threshold": "90.00"}),
        ("post", "extension/", {"days": 5}),
        ("post", "rates/change/", {"rate_code": "028", "accept_terms": True}),
        ("delete", "rates/change/", {}),
        ("post", "programs/amp/join/", {"accept_terms": True}),
        ("post", "programs/aid/join/", {"accept_terms": True, "agency": "LIHEAP"}),
        ("post", "requests/", {"kind": "meter-test", "text": "Please"}),
        ("post", f"bills/{bill.pk}/dispute/", {"amount": "10.00", "complaint": "Too high"}),
        ("post", "autopay/", {"method": "card", "authorize": True}),
    ]
    for method, route, body in changes:
        before = len(holder.mail())
        assert ex.tries(method, route, **body) is None, route
        subjects = [each.subject for each in holder.mail()[before:]]
        assert subjects.count("ex@example.com made a change to your account") == 1, route


def test_the_holder_is_not_told_of_their_own_changes(holder, ex):
    holder.call("patch", "profile/", wants_reminders=False)
    assert not holder.account.notices.filter(kind="changed_by_another").exists()


@pytest.mark.parametrize("program", ["medical", "aid", "older-adult"])
def test_a_viewer_can_start_a_hold_and_only_the_holder_can_end_it(holder, somebody, program):
    viewer = somebody("viewer", holder.account)
    holder.lets_in(viewer, "view")
    assert viewer.programs.do(program, agency="LIHEAP") is None
    assert "viewer@example.com made a change to your account" in [each.subject for each in holder.mail()]
    assert viewer.programs.do(program, "leave") == "permission_denied"
    assert holder.programs[program]["is_on"]
    assert holder.programs.do(program, "leave") is None
    assert holder.mail()[-1].subject.endswith("has ended")


def test_whoever_gave_a_medical_notice_can_send_its_certificate(holder, ex):
    ex.programs.do("medical")
    assert ex.programs.do("medical", "upload", file=certificate()) is None
    assert holder.call("get", f"programs/medical/files/{Certificate.objects.get().pk}/").status_code == 200


@pytest.mark.parametrize("program", ["medical", "older-adult"])
def test_a_private_protection_looks_the_same_on_or_off(holder, ex, program):
    def seen():
        return ex.programs[program], ex.reads("program", program), ex.reads("program_action", program, "join")

    before = seen()
    holder.programs.do(program)
    assert seen() == before


def test_asking_for_a_hold_that_is_on_does_not_lengthen_it(holder, ex, clock):
    holder.programs.do("medical")
    clock(day("2026-12-28"))
    assert ex.programs.do("medical") is None
    assert holder.programs["medical"]["facts"]["protected_through"] == "2027-01-17"


def test_powerpays_refusal_does_not_give_away_a_medical_hold(holder, ex, somebody):
    holder.programs.do("medical")
    assert ex.programs["powerpay"]["barrier"]["code"] == "owner_only"
    assert ex.programs.do("powerpay", no_life_support=True, preview=True) == "owner_only"
    viewer = somebody("viewer", holder.account)
    holder.lets_in(viewer, "view")
    assert viewer.programs["powerpay"]["barrier"]["code"] == "ask_the_holder"
    assert holder.programs["powerpay"]["barrier"]["code"] == "conflicts_with_medical"


def test_the_holder_can_share_medical_facts_and_the_address_and_take_them_back(holder, ex):
    holder.programs.do("medical")
    holder.programs.do("medical", "upload", file=certificate())
    holder.call("patch", "profile/", mailing_address=REFUGE)
    file = f"programs/medical/files/{Certificate.objects.get().pk}/"
    for shares, address, status in ((True, REFUGE, 200), (False, "", 404)):
        holder.call("patch", f"shares/{ex.share_id}/", sees_medical=shares, sees_mailing_address=shares)
        assert ex.programs["medical"]["is_on"] == shares
        assert ex.get("profile/")["mailing_address"] == address
        assert ex.call("get", file).status_code == status


def test_a_right_guess_at_the_address_is_refused_like_a_wrong_one(holder, ex):
    holder.call("patch", "profile/", mailing_address=REFUGE)
    assert ex.tries("patch", "profile/", mailing_address=REFUGE) == "owner_only"


def test_an_app_may_send_back_the_profile_that_it_was_given(holder, ex):
    holder.call("patch", "profile/", mailing_address=REFUGE)
    assert ex.tries("patch", "profile/", **ex.get("profile/") | {"wants_reminders": False}) is None
    assert holder.get("profile/")["mailing_address"] == REFUGE


def test_a_hold_that_was_ended_early_can_be_taken_up_again_but_not_lengthened(world, holder):
    steps.through(world, "2026-08-01", "2026-08-23", "2026-08-24")
    holder.programs.do("medical")
    world.skip_to("2026-08-26")
    holder.programs.do("medical", "leave")
    assert holder.programs.do("medical") is None
    assert holder.programs["medical"]["facts"]["protected_through"] == "2026-09-23"
    world.skip_to("2026-09-24")
    assert holder.programs.do("medical") == "held_for_this_debt"


def test_the_limit_on_repeats_holds_for_everyone(world, holder, ex):
    steps.through(world, "2026-08-01", "2026-08-23", "2026-08-24")
    holder.programs.do("medical")
    world.skip_to("2026-09-24")
    assert ex.programs.do("medical") == "call_us"


def test_staff_need_a_reason_to_end_a_protection_and_the_holder_is_told(holder, admin):
    holder.programs.do("older-adult")
    url = f"/admin/programs/consent/for/{holder.account.pk}/older-adult/leave/"
    admin.post(url, {})
    assert holder.programs["older-adult"]["is_on"]
    admin.post(url, {"reason": "Asked by phone"})
    assert not holder.programs["older-adult"]["is_on"]
    assert "Our staff made a change to your account" in [each.subject for each in holder.mail()]


def test_a_change_of_contact_is_told_to_the_old_address_without_the_new_one(holder):
    account = holder.account
    holder.call("patch", "profile/", phone="918-555-0101")
    holder.call("patch", "profile/", phone="918-555-0202", mailing_address=REFUGE)
    told = account.notices.filter(kind="contact_changed")
    assert set(told.values_list("channel", "address")) == {("letter", str(account.premises)), ("text", "918-555-0101")}
    assert not [notice for notice in told if "Secret" in notice.body or "0202" in notice.body]


def test_switching_to_texts_is_told_by_email(holder):
    holder.call("patch", "profile/", phone="918-555-0101", notices_by="text")
    assert [each.subject for each in holder.mail()] == [
        "We were asked to reach you another way. If that was not you, call us"
    ]


def test_staff_need_a_reason_to_change_where_mail_goes(holder, admin, staff):
    account = holder.account
    with refused("owner_only"):
        update_contact(account, staff, mailing_address=REFUGE)
    form = {"move_in_date": account.move_in_date, "read_day": 1, "mailing_address": REFUGE}
    assert "Say who asked" in text_of(admin.post(make.admin_url(account), form))
    admin.post(make.admin_url(account), form | {"reason": "They called"})
    assert holder.get("profile/")["mailing_address"] == REFUGE
    assert set(account.notices.values_list("channel", "address")) == {
        ("letter", str(account.premises)),
        ("email", "owner@example.com"),
    }


def test_the_old_address_is_told_when_staff_change_the_email_on_file(db, admin, mailoutbox):
    customer = make.account(email="old@example.com").customer
    form = {"name": customer.name, "kind": "residential", "email": "new@example.com"}
    admin.post(make.admin_url(customer), form)
    assert Customer.objects.get().email == "old@example.com"
    admin.post(make.admin_url(customer), form | {"reason": "They called"})
    assert (Customer.objects.get().email, mailoutbox[-1].to) == ("new@example.com", ["old@example.com"])


def change_email(person, email):
    User.objects.filter(pk=person.user.pk).update(email=email)
    person.user.emailaddress_set.update(email=email)
    person.user.refresh_from_db()


def test_a_share_follows_the_person_when_their_email_changes(holder, ex, somebody):
    change_email(ex, "new-name@example.com")
    holder.call("post", "shares/", email="New-Name@example.com", access="view")
    assert [(each["email"], each["access"]) for each in holder.get("shares/")["results"]] == [
        ("new-name@example.com", "view")
    ]

    # Whoever has the old address now is someone else.
    holder.lets_in(somebody("ex", holder.account), "manage")
    assert ex.tries("patch", "profile/", wants_reminders=False) == "permission_denied"
    assert holder.get("shares/")["count"] == 2


def test_revoking_one_of_a_persons_two_stored_shares_ends_both(holder, ex):
    holder.account.shares.create(email="earlier@example.com", access="manage", invited_date=TODAY, user=ex.user)
    holder.call("delete", f"shares/{ex.share_id}/")
    assert ex.tries("get", "") == "not_found"


def test_a_manager_who_becomes_a_viewer_loses_their_autopay(holder, ex):
    ex.call("post", "autopay/", method="card", authorize=True)
    sandbox.complete(holder.account.saved_methods.get(), sandbox.APPROVES, TODAY)
    holder.call("patch", f"shares/{ex.share_id}/", access="view")
    assert holder.get("autopay/")["autopay"] is None


def test_someone_can_leave_an_account_and_the_holder_is_told(holder, ex):
    assert ex.tries("delete", "shares/mine/") is None
    assert ex.tries("get", "") == "not_found"
    assert holder.mail()[-1].subject == "ex@example.com no longer has access to your account"
    assert holder.tries("delete", "shares/mine/") == "not_shared"


def test_the_holder_is_told_when_staff_revoke_a_share(holder, ex, admin):
    operate(admin, holder.account.shares.get(), "revoke", reason="They called")
    assert holder.mail()[-1].subject == "ex@example.com no longer has access to your account"


def test_a_third_party_can_withdraw_with_no_login_even_after_the_account_closes(holder, client, mailoutbox, clock):
    holder.programs.do("third-party", name="Aunt", email="aunt@example.com")
    client.post(link_in(mailoutbox[-1]), {"answer": "yes"})
    kept = [each for each in mailoutbox if each.to == ["aunt@example.com"]][-1]
    assert "To stop at any time" in kept.body
    holder.call("put", "stop/", stop_date="2026-12-20")
    clock(day("2027-06-01"))
    client.post(link_in(kept), {"answer": "no"})
    assert ThirdParty.objects.get().status == "withdrawn"


def test_a_cut_off_notice_that_would_give_away_a_protection_is_private(world, holder, ex):
    holder.programs.do("older-adult")
    steps.through(world, "2026-08-01", "2026-08-23", "2026-08-24")
    for person, can_read_it in ((holder, True), (ex, False)):
        kinds = {notice["kind"] for notice in person.get("notices/")["results"]}
        assert ("cut_off_notice" in kinds) == can_read_it
    assert ex.get()["cut_off"]["amount"] == holder.get()["cut_off"]["amount"]


def test_whoever_gave_the_notice_sees_nothing_of_the_holders_certificate(holder, ex):
    ex.programs.do("medical")
    holder.programs.do("medical", "upload", file=certificate())
    Certificate.objects.update(status="rejected", review_note="The physician did not sign")
    assert "did not sign" in str(holder.programs["medical"])
    assert "did not sign" not in str(ex.programs["medical"])
    assert [link["kind"] for link in ex.programs["medical"]["links"]] == ["medical_form"]


def test_what_the_ex_gets_back_twice_is_not_the_holders_debt(world, holder, ex):
    account = world.account
    world.skip_to("2026-08-01")
    ex.call("post", "payments/", amount="300.00", method="bank", pay_ahead=True)
    debit = account.payments.get()
    sandbox.complete(debit, sandbox.APPROVES, world.today)
    holder.call("put", "stop/", stop_date="2026-08-05", mailing_address=REFUGE)
    steps.through(world, "2026-08-05", "2026-08-06", "2026-08-13")
    billed = sum(bill.total for bill in account.bills.all())
    assert account.refunds.get(payment=debit).amount == 300 - billed

    debit.refresh_from_db()
    steps.take_back(world, debit)
    # Their own bills are unpaid again, with the tariff's $22 for a returned payment, and no more.
    assert world.balance == billed + 22
    assert Discrepancy.objects.get().amount == 300 - billed
    outcomes.reinstated(debit, world.today)
    assert world.balance == 0


def test_the_old_email_address_is_not_given_the_new_one(holder, mailoutbox):
    holder.page.post("/accounts/reauthenticate/", {"password": make.PASSWORD})
    holder.page.post("/accounts/email/", {"email": "safe@example.com", "action_add": ""})
    holder.page.post(re.search(r"/accounts/confirm-email/\S+", mailoutbox[-1].body)[0])
    [told] = [each for each in mailoutbox if each.to == ["owner@example.com"]]
    assert "another email address" in told.body
    assert "safe@" not in told.body
