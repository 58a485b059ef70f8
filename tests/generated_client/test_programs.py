"""Every choice is taken from what the API lists for the account."""

import io
from datetime import date
from decimal import Decimal
from importlib import import_module
from uuid import uuid4

from accounts.customers.models import Meter
from programs.generation import agreeing
from programs.models import CurtailmentEvent, GreenPool
from tests import make
from tests.generated_client.app import PACKAGE, App, end_of_emailed_link, operations


class Program:
    """One program's screen in the app."""

    def __init__(self, app, account, slug):
        self.app = app
        self.account = account
        self.slug = slug

    def read(self):
        slug = self.app.models.AccountsProgramsRetrieveSlug(self.slug)
        return self.app.call("accounts_programs_retrieve", self.account.number, slug)

    def offered(self, action):
        found = [each for each in self.read().actions if each.action == action]
        assert found, f"{self.slug} does not offer {action}"
        return found[0]

    def input(self, action, name):
        return next(each for each in self.offered(action).inputs if each.name == name)

    def first_choice(self, action, name):
        return self.input(action, name).choices[0].value

    def do(self, action, body):
        """Show the terms, and then agree to them."""
        offered = self.offered(action)
        operation = f"accounts_programs_{self.slug}_{action}_create".replace("-", "_")
        if offered.is_previewed:
            before = self.read()
            body.preview = True
            assert self.app.call(operation, self.account.number, body=body).terms
            assert self.read() == before
            body.preview = False
        if offered.needs_consent:
            body.accept_terms = True
        key = {"idempotency_key": str(uuid4())} if offered.takes_idempotency_key else {}
        assert self.app.call(operation, self.account.number, body=body, **key).message

    @property
    def state(self):
        return self.read().state


def test_amp(app, models, owner):
    account = make.account(owner, move_in="2025-11-01")
    make.use(account, "2025-11-01", "2026-12-18")
    amp = Program(app, account, "amp")
    amp.do("join", models.AmpJoinRequest())
    assert amp.state == "on"
    amp.do("leave", models.AmpLeaveRequest())
    assert not amp.read().is_on


def test_powerpay(app, models, account):
    make.use(account, "2026-07-01", "2026-12-18")
    powerpay = Program(app, account, "powerpay")
    powerpay.do("join", models.PowerpayJoinRequest(threshold=powerpay.input("join", "threshold").minimum))
    assert powerpay.read().is_on
    powerpay.do("leave", models.PowerpayLeaveRequest())
    assert not powerpay.read().is_on


def test_gect(app, models, account):
    GreenPool.objects.create(portfolio="all", size_kwh=10**9)
    gect = Program(app, account, "gect")
    option = models.GectJoinRequestOption(gect.first_choice("join", "option"))
    gect.do("join", models.GectJoinRequest(option=option, percent=int(gect.input("join", "percent").maximum)))
    assert gect.read().is_on
    gect.do("leave", models.GectLeaveRequest())
    assert not gect.read().is_on


def test_generation(app, models, account, staff):
    make.use(account, "2026-07-01", "2026-12-18", wh=4000)
    generation = Program(app, account, "generation")
    application = models.GenerationJoinRequest(
        option=models.GenerationJoinRequestOption(generation.first_choice("join", "option")),
        source=models.GenerationJoinRequestSource(generation.first_choice("join", "source")),
        capacity_kw="3",
    )
    generation.do("join", application)
    agreement = account.purchase_agreements.get()
    agreeing.approve(agreement, Decimal(4), staff, make.TODAY)
    generation.do("sign", models.GenerationSignRequest(signed_by="Test Customer"))
    Meter.objects.create(premises=account.premises, number="P1", is_production=True)
    agreeing.permit(agreement, staff, make.TODAY)
    assert generation.read().is_on
    generation.do("leave", models.GenerationLeaveRequest())
    assert not generation.read().is_on


def test_lighting(app, models, account):
    lighting = Program(app, account, "lighting")
    fixture = lighting.first_choice("join", "fixture")
    lighting.do("join", models.LightingJoinRequest(fixture=fixture, count=1, location="The yard"))
    assert lighting.read().is_on
    lighting.do("leave", models.LightingLeaveRequest(light=lighting.first_choice("leave", "light")))
    assert not lighting.read().is_on


def test_non_standard_meter(app, models, account):
    meter = Program(app, account, "non-standard-meter")
    meter.do("join", models.NonStandardMeterJoinRequest())
    meter.do("acknowledge", models.NonStandardMeterAcknowledgeRequest())
    assert meter.read().is_on
    meter.do("leave", models.NonStandardMeterLeaveRequest())
    assert not meter.read().is_on


def test_medical(app, models, account):
    medical = Program(app, account, "medical")
    medical.do("join", models.MedicalJoinRequest())
    form = app.call("accounts_programs_medical_form_retrieve", account.number).payload.getvalue()
    file = import_module(f"{PACKAGE}.types").File(io.BytesIO(form), "certificate.pdf", "application/pdf")
    medical.do("upload", models.MedicalUploadRequest(file=file))
    assert medical.read().is_on
    (link,) = [each for each in medical.read().links if each.kind is models.LinkKind.CERTIFICATE]
    assert app.call("accounts_programs_medical_files_retrieve", account.number, str(link.id)).payload.read() == form
    medical.do("leave", models.MedicalLeaveRequest())
    assert not medical.read().is_on


def test_aid(app, models, account):
    aid = Program(app, account, "aid")
    aid.do("join", models.AidJoinRequest(agency="LIHEAP"))
    assert aid.read().is_on
    aid.do("leave", models.AidLeaveRequest())
    assert not aid.read().is_on


def test_older_adult(app, models, account):
    older_adult = Program(app, account, "older-adult")
    older_adult.do("join", models.OlderAdultJoinRequest())
    assert older_adult.read().is_on
    older_adult.do("leave", models.OlderAdultLeaveRequest())
    assert not older_adult.read().is_on


def test_third_party(app, models, account):
    third_party = Program(app, account, "third-party")
    third_party.do("join", models.ThirdPartyJoinRequest(name="A Relative", email="relative@example.com"))
    token = end_of_emailed_link("relative@example.com")
    App().call("third_parties_create", token, body=models.ThirdPartyAnswerRequest(agrees=True))
    assert third_party.read().is_on
    third_party.do("leave", models.ThirdPartyLeaveRequest(email=third_party.first_choice("leave", "email")))
    assert not third_party.read().is_on


def test_curtailment(app, models, owner, admin, clock):
    """Staff enter the contract and call the event."""
    plant = make.business(owner, level=3)
    make.use(plant, "2026-08-01", "2026-08-10", 1_500_000)
    make.market("2026-08-01", "2026-08-10", 500)
    plant.curtailment_contracts.create(
        curtailable_kw=1500, average_on_peak_kw=2800, requested_date=date(2026, 7, 1), other_program="Another"
    )
    clock(date(2026, 8, 4))
    make.operate(admin, CurtailmentEvent, "call-an-event", date="2026-08-05", first_hour=15, hours=2)
    clock(date(2026, 8, 12))
    curtailment = Program(app, plant, "curtailment")
    event = curtailment.first_choice("attest", "event")
    curtailment.do("attest", models.CurtailmentAttestRequest(event=event, obligated_hours="0.5"))
    # 1,300 kW for an hour and a half, at half of $500 a MWh.
    assert curtailment.read().details.curtailment.events[0].credit == "487.50"
    curtailment.do("leave", models.CurtailmentLeaveRequest())
    assert curtailment.state == "ending"


def test_every_program_with_an_action_has_a_journey(models):
    names = [slug.replace("-", "_") for slug in models.AccountsProgramsRetrieveSlug]
    known = " ".join(operations())
    with_actions = [name for name in names if f"accounts_programs_{name}_" in known]
    assert len(with_actions) >= 11
    assert [name for name in with_actions if f"test_{name}" not in globals()] == []
