"""Someone who has a bill that is not theirs."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from accounts.claims.models import Claim
from accounts.customers.contact import update_contact
from accounts.notices.models import Notice
from accounts.periods import DAY
from billing.bills.pdf import bill_pdf
from billing.service.moving_out import move_out
from billing.tariffs.library import current_book
from programs.medical.models import Certificate, MedicalNotice
from tests import make
from tests.make import TODAY, day, operate, text_of
from tests.people.person import link_in

ON_FILE = "on-file@example.com"


@pytest.fixture
def home(db):
    """Billed on December 1, and not online."""
    account = make.account(move_in="2026-11-01", email=ON_FILE, phone="918-555-0177")
    make.use(account, "2026-11-01", "2026-12-18")
    make.bill(account, "2026-12-01")
    return account


def code_on(bill):
    pdf = bill_pdf(current_book(), type(bill).objects.get(pk=bill.pk))
    text = text_of(type("Pdf", (dict,), {"content": pdf})({"Content-Type": "application/pdf"}))
    found = re.search(r"one-time code (\S{5}-\S{5})", text)
    return found and found[1]


def claims(person, code):
    return person.tries("post", "/claims/", number=person.account.number, code=code)


def announcement(account, channel):
    return account.notices.get(kind="account_claimed", channel=channel)


@pytest.fixture
def finder(home, somebody):
    person = somebody("finder", home)
    assert claims(person, code_on(home.bills.get())) is None
    return person


def test_the_finder_of_a_bill_can_do_no_harm_and_is_thrown_out(home, somebody, staff, mailoutbox):
    hold = MedicalNotice.objects.create(account=home, notice_date=TODAY, last_date=TODAY + 30 * DAY)
    file = SimpleUploadedFile("c.pdf", b"%PDF-1.4 %%EOF")
    certificate = Certificate.objects.create(
        notice=hold, file=file, extension="pdf", uploaded_by=staff, uploaded_date=TODAY
    )
    update_contact(home, staff, reason="They called", mailing_address="77 Secret Lane, Tulsa, OK 74105")
    found_code = code_on(home.bills.get())
    finder = somebody("finder", home)
    assert claims(finder, found_code) is None

    # Everyone on file hears of it.
    told = home.notices.filter(kind="account_claimed").values_list("channel", "address")
    assert set(told) == {("letter", "77 Secret Lane, Tulsa, OK 74105"), ("email", ON_FILE), ("text", "918-555-0177")}

    # They can read bills and pay, and that is all.
    assert finder.get("bills/")["count"] == 1
    assert finder.tries("post", "payments/", amount="5.00", method="card") is None
    assert [
        finder.tries("put", "stop/", stop_date="2026-12-21"),
        finder.tries("patch", "profile/", mailing_address="1 Thief Road"),
        finder.tries("patch", "profile/", paperless=True),
        finder.programs.do("medical", "leave"),
        finder.programs.do("third-party", name="Me", email="me@example.com"),
        finder.programs.do("amp"),
        finder.tries("post", "shares/", email="friend@example.com", access="manage"),
    ] == ["claim_unconfirmed"] * 7
    assert finder.tries("get", f"programs/medical/files/{certificate.pk}/") == "not_found"
    claim = Claim.objects.get()
    secrets = ("Secret Lane", "555-0177", ON_FILE, "A medical hold", str(claim.contact_token), str(claim.letter_token))
    assert finder.places_that_show(*secrets) == []

    # The customer has no login. The link in the letter is enough.
    customer = Client()
    link = announcement(home, "letter").link
    assert "This was not me" in text_of(customer.get(link))
    assert "locked out" in text_of(customer.post(link, {"answer": "no"}, follow=True))
    assert finder.tries("get", "") == "not_found"
    assert claims(somebody("finder-again", home), found_code) == "claim_failed"
    assert claims(finder, code_on(home.bills.get())) == "claim_failed"
    assert home.notices.filter(kind="claim_answered", channel="letter").count() == 1

    # With the address that is on file, the customer gets in at once.
    owner = somebody("on-file", home)
    assert claims(owner, code_on(home.bills.get())) is None
    assert owner.call("get", f"programs/medical/files/{certificate.pk}/").status_code == 200


def test_notices_go_to_the_contacts_on_file_until_the_wait_is_over(home, finder, clock):
    for on, address in (("2026-12-28", ON_FILE), ("2026-12-29", "finder@example.com")):
        clock(day(on))
        home.refresh_from_db()
        assert home.email == address


def test_the_wait_is_ten_days(finder, clock):
    clock(day("2026-12-28"))
    refusal = finder.call("put", "stop/", stop_date="2027-01-05").json()["error"]
    assert refusal["figures"] == [{"name": "holder_from_date", "unit": "date", "amount": None, "date": "2026-12-29"}]
    clock(day("2026-12-29"))
    assert finder.tries("put", "stop/", stop_date="2027-01-05") is None


def test_a_claim_is_announced_by_letter_when_nothing_else_is_on_file(db, somebody):
    bare = make.account()
    assert claims(somebody("finder", bare), bare.printed_claim_code) is None
    assert announcement(bare, "letter").address == str(bare.premises)


def test_the_link_that_goes_to_a_contact_on_file_ends_the_wait(home, finder, mailoutbox):
    [email] = [each for each in mailoutbox if each.to == [ON_FILE] and "Was that you" in each.subject]
    finder.page.post(link_in(email), {"answer": "yes"})
    assert finder.tries("patch", "profile/", paperless=True) is None


def test_the_letters_link_cannot_confirm_because_a_letter_can_be_found_too(home, finder):
    assert finder.tries("post", f"/claims/{Claim.objects.get().letter_token}/confirm/") == "cannot_confirm"


def test_a_slip_of_the_customers_thumb_confirms_nothing(home, finder, somebody):
    claim = Claim.objects.get()
    Client().post(claim.contact_link, {"answer": "yes"})
    assert somebody("other", home).tries("post", f"/claims/{claim.contact_token}/confirm/") == "other_login"
    assert Claim.objects.get().status == "unconfirmed"


def test_a_customer_who_was_away_undoes_what_the_finder_did_after_the_wait(home, finder, somebody, clock):
    clock(day("2026-12-30"))
    friend = somebody("friend", home)
    finder.sign_in().lets_in(friend, "manage")
    assert finder.programs.do("third-party", name="Me", email="me@example.com") is None
    assert finder.tries("patch", "profile/", phone="918-555-0666", paperless=True) is None
    assert finder.tries("put", "stop/", stop_date="2027-01-20", mailing_address="1 Thief Road") is None

    clock(day("2027-01-04"))
    answer = Client().post(f"/api/v1/claims/{Claim.objects.get().contact_token}/not-me/").json()
    home.refresh_from_db()
    assert answer["status"] == "undone"
    assert (home.owner, home.move_out_date, home.mailing_address, home.phone) == (None, None, "", "918-555-0177")
    assert not home.paperless
    assert home.third_parties.get().status == "removed"
    assert friend.tries("get", "") == "not_found"


def test_after_the_wait_a_letter_brings_the_wait_back_and_an_agent_decides(home, finder, admin, clock, staff):
    clock(day("2027-01-04"))
    Client().post(Claim.objects.get().letter_link, {"answer": "no"})
    assert finder.sign_in().tries("patch", "profile/", paperless=True) == "claim_disputed"
    assert finder.tries("post", f"/claims/{Claim.objects.get().contact_token}/confirm/") == "claim_disputed"
    admin.force_login(staff)
    operate(admin, Claim.objects.get(), "confirm-it", reason="Gave the last payment's check number")
    assert finder.tries("patch", "profile/", paperless=True) is None


def test_whoever_takes_the_letter_cannot_throw_out_a_confirmed_holder(home, somebody):
    owner = somebody("on-file", home)
    claims(owner, home.printed_claim_code)
    Client().post(announcement(home, "letter").link, {"answer": "no"})
    assert Claim.objects.get().status == "disputed"
    assert owner.tries("patch", "profile/", paperless=True) is None


def test_a_claims_links_last_sixty_days(finder, clock):
    clock(TODAY + 61 * DAY)
    assert "too old" in text_of(Client().post(Claim.objects.get().contact_link, {"answer": "no"}))


@pytest.mark.parametrize(("on", "refusal"), [("2027-01-15", None), ("2027-01-16", "claim_failed")])
def test_a_bills_code_lasts_forty_five_days(home, somebody, clock, on, refusal):
    code = code_on(home.bills.get())
    clock(day(on))
    assert claims(somebody("late", home), code) == refusal


def test_the_code_that_an_earlier_release_printed_expires_too(home, somebody, clock):
    clock(TODAY + 46 * DAY)
    assert claims(somebody("late", home), home.claim_code) == "claim_failed"


def test_a_claimant_cannot_borrow_the_customers_history_for_another_address(home, finder, vacant):
    opened = finder.applies(vacant, "2026-12-28", name=home.customer.name)["account"]
    assert finder.user.accounts.get(number=opened).customer != home.customer


def test_a_closed_accounts_codes_go_only_to_where_its_customer_went(home, somebody, staff, admin, clock):
    code = code_on(home.bills.get())
    move_out(home, TODAY, staff, TODAY)
    [final_bill] = make.bill(home, str(TODAY))
    person = somebody("next-tenant", home)
    person.call("post", "/claims/letters/", number=home.number)
    assert code_on(final_bill) is None
    assert claims(person, code) == "claim_failed"
    assert "Enter a mailing address" in text_of(operate(admin, home, "send-a-code-by-letter"))
    assert not home.notices.filter(kind="claim_code").exists()

    typed_out = f"{home.premises.street.upper().replace('STREET', 'St.')}, Tulsa OK 74100"
    update_contact(home, staff, reason="They called", mailing_address=typed_out)
    person.call("post", "/claims/letters/", number=home.number)
    assert not home.notices.filter(kind="claim_code").exists()

    update_contact(home, staff, reason="They called", mailing_address="9 Far Road, Wichita, KS 67200")
    assert claims(person, code) == "claim_failed"
    person.call("post", "/claims/letters/", number=home.number)
    letter = Notice.objects.get(kind="claim_code")
    assert letter.address.startswith("9 Far Road")
    assert claims(person, re.search(r"Code: (\S+)", letter.body)[1]) is None
