"""The home uses a kilowatt from 1 July 2026, so July's bill is $132.90 and is due on 22 August."""

import re
from datetime import date
from decimal import Decimal
from pathlib import Path
from uuid import uuid4

import pytest
from pypdf import PdfReader

from tests import make
from tests.generated_client.app import PACKAGE, App, press_in_browser

TODAY = date(2026, 8, 5)


@pytest.fixture
def number(account, clock):
    clock(TODAY)
    make.use(account, "2026-07-01", "2026-08-05")
    make.bill(account, "2026-08-01")
    return account.number


def pay(app, number, amount):
    body = app.models.PayRequest(amount=amount, method=app.models.PayRequestMethod.CARD)
    return app.call("accounts_payments_create", number, body=body, idempotency_key=str(uuid4()))


def test_an_app_claims_an_account_with_the_code_in_a_letter(app, models):
    account = make.account()
    app.call("claims_letters_create", body=models.AccountNumberRequest(number=account.number))
    code = re.search(r"\b\w{5}-\w{5}\b", account.notices.get(channel="letter").body)[0]
    claimed = app.call("claims_create", body=models.ClaimRequest(number=account.number, code=code))
    assert claimed.rights.role is models.RightsRole.CLAIMANT
    assert claimed.rights.may_pay
    assert not claimed.rights.is_holder
    assert [each.number for each in app.call("accounts_list", search=account.number).results] == [account.number]


def test_an_app_draws_home_in_one_call(number, app, models):
    home = app.call("accounts_home_retrieve", number)
    assert home.balance == "132.90"
    assert home.due_date == date(2026, 8, 22)
    assert home.rights.role is models.RightsRole.HOLDER
    assert home.latest_bill_summary.total == "132.90"
    pdf = app.call("accounts_bills_pdf_retrieve", number, str(home.latest_bill))
    assert "132.90" in PdfReader(pdf.payload).pages[0].extract_text()


def test_the_guides_example_draws_home(number, new_app, owner):
    guide = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    code = re.search(r"```py\n(.*?)```", guide, re.S)[1]
    code = code.replace("pso_client", PACKAGE).replace("base_url=site", "**connection")
    code = code.replace("home@example.com", owner.email).replace("demo-password", make.PASSWORD)
    names = {"connection": new_app.connection}
    exec(code, names)
    assert names["home"].balance == "132.90"


def test_an_app_is_told_that_nothing_has_changed(number, app):
    first = app.send("accounts_bills_summaries_list", number)
    again = app.send("accounts_bills_summaries_list", number, if_none_match=first.headers["ETag"])
    assert again.status_code == 304


@pytest.mark.parametrize(
    ("button", "status", "balance"),
    [("Approve", "posted", "0.00"), ("Decline", "failed", "132.90"), ("Cancel and go back", "abandoned", "132.90")],
)
def test_an_app_pays_and_asks_until_the_payment_is_final(number, app, button, status, balance):
    payment = pay(app, number, app.call("accounts_payments_options_retrieve", number).suggested_amount)
    assert not app.call("accounts_payments_retrieve", number, str(payment.id)).is_final
    press_in_browser(payment.checkout_url, button)
    payment = app.call("accounts_payments_retrieve", number, str(payment.id))
    assert payment.is_final
    assert payment.status == status
    assert app.call("accounts_home_retrieve", number).balance == balance


def test_an_app_turns_autopay_on_and_off(number, app, models):
    body = models.StartAutopayRequest(method=models.StartAutopayRequestMethod.BANK, authorize=True)
    press_in_browser(app.call("accounts_autopay_create", number, body=body).setup_url, "Approve")
    assert app.call("accounts_autopay_retrieve", number).autopay.status == "active"
    app.call("accounts_autopay_destroy", number)
    assert app.call("accounts_autopay_retrieve", number).autopay is None


def test_an_app_switches_rate_and_takes_it_back(number, app, models):
    rates = app.call("accounts_rates_retrieve", number).rates
    chosen = next(each.rate for each in rates if not (each.is_current or each.barrier or each.needs_vehicle))
    switch = models.SwitchRequest(rate_code=chosen.code, accept_terms=True)
    app.call("accounts_rates_change_create", number, body=switch)
    pending = app.call("accounts_home_retrieve", number).pending_rate_change
    assert pending.rate_code == chosen.code
    assert pending.start_date == date(2026, 9, 1)
    app.call("accounts_rates_change_destroy", number)
    assert app.call("accounts_rates_change_retrieve", number).pending is None


def test_an_app_moves(number, app, models, vacant):
    move = models.ApplicationRequest(
        name="Test Customer",
        street=vacant.street,
        zip_code=vacant.zip_code,
        start_date=date(2026, 8, 17),
        moving_from=number,
        stop_date=date(2026, 8, 19),
        preview=True,
    )
    assert app.call("applications_create", body=move).terms
    assert app.call("applications_list").count == 0
    move.preview = False
    application = app.call("applications_create", body=move)
    assert application.status is models.ApplicationStatus.GRANTED
    assert app.call("accounts_stop_retrieve", number).stop_date == move.stop_date
    new_home = app.call("accounts_home_retrieve", application.account)
    assert new_home.street == vacant.street
    assert new_home.move_in_date == move.start_date


def test_an_app_stops_service_and_keeps_it_after_all(number, app, models):
    stop = models.StopRequest(stop_date=date(2026, 8, 19), mailing_address="9 Far Road, Enid, OK 73701")
    assert app.call("accounts_stop_update", number, body=stop).stop_date == stop.stop_date
    assert app.call("accounts_stop_update", number, body=models.StopRequest(stop_date=None)).stop_date is None


def test_an_app_opens_a_request_and_writes_on_it(number, app, models):
    body = models.ServiceRequestRequest(kind=models.ServiceRequestRequestKind.TREE, text="A limb is on the line.")
    opened = app.call("accounts_requests_create", number, body=body)
    more = models.RequestMessageRequest(text="It is the oak.")
    request = app.call("accounts_requests_write", number, str(opened.id), body=more)
    assert request.messages[0].text == body.text
    assert request.messages[-1].text == more.text


def test_a_usage_key_reads_usage_and_nothing_else_until_it_is_revoked(number, app, models):
    made = app.call("accounts_usage_keys_create", number, body=models.UsageKeyRequest(name="Home Assistant"))
    reader = App().use_key(made.secret)
    day = date(2026, 8, 3)
    readings = reader.call("accounts_usage_readings_retrieve", number, first_day=day, last_day=day)
    assert Decimal(readings.delivered_kwh) == 24
    assert len(readings.intervals) == 24
    assert reader.call("accounts_usage_prices_retrieve", number).stretches
    assert reader.send("accounts_home_retrieve", number).status_code == 401
    app.call("accounts_usage_keys_destroy", number, str(made.key.id))
    assert reader.send("accounts_usage_prices_retrieve", number).status_code == 401


def test_a_malformed_request_names_its_field(number, app, models):
    body = models.PayRequest(amount="lots", method=models.PayRequestMethod.CARD)
    error = app.refusal("accounts_payments_create", number, body=body, idempotency_key=str(uuid4()))
    assert error.fields.additional_keys == ["amount"]


def test_a_refusal_gives_its_figures(number, app, models):
    body = models.PayRequest(amount="5000.00", method=models.PayRequestMethod.CARD)
    error = app.refusal("accounts_payments_create", number, body=body, idempotency_key=str(uuid4()))
    assert {figure.amount for figure in error.figures} >= {"132.90"}, error
