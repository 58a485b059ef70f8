"""Joining each program, and leaving it again."""

import io
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from PIL import Image

from accounts.customers.models import Meter
from lives import bank
from lives.choices import error_code, in_turn, refusal_of
from lives.diary import Protection
from lives.household import Household
from lives.life import Life
from lives.metering import read_dials
from lives.run import DAY
from programs.curtailment.models import CurtailmentContract
from programs.generation import agreeing
from programs.lighting import inventory
from programs.third_party.copies import answer

GIVEN: dict[tuple[str, str], dict[str, Any]] = {
    ("aid", "join"): {"agency": "A charity"},
    ("gect", "join"): {"percent": 100},
    ("gect", "leave"): {"when": "now"},
    ("generation", "join"): {"source": "solar", "capacity_kw": "0.25", "option": "net_billing"},
    ("generation", "sign"): {"signed_by": "The customer"},
    ("lighting", "join"): {"fixture": "170", "count": 1, "location": "The yard"},
    ("third-party", "join"): {"name": "A relative", "email": "relative@example.com"},
    ("third-party", "leave"): {"email": "relative@example.com"},
}
# How long each protects, by the billing rules.
DAYS_PROTECTED = {"medical": 30, "aid": 20, "older-adult": 9999}
DAYS_ON = {"medical": (10, 25, 45), "aid": (8, 15), "powerpay": (20, 45, 90), "non-standard-meter": (75, 120)}
FIRST_TOP_UP = Decimal(40)


def _do(household: Household, program: str, action: str, **more: Any) -> str | None:
    body = {"accept_terms": True, **GIVEN.get((program, action), {}), **more}
    return error_code(household.call("post", household.route(f"programs/{program}/{action}/"), body))


def join(life: Life, program: str) -> bool:
    if not life.both(f"joined: {program}", partial(_join, life, program)):
        return True
    if program == "powerpay":
        life.is_prepaid = True
        bank.pay(life, life.leader.home, FIRST_TOP_UP, life.town.today)
        for is_threat in (False, True):
            life.demands.pop((life.leader.home, is_threat), None)
    elif program == "medical":
        life.is_prepaid = False
        life.intend(22, in_turn(life, _renew_medical))
    days = life.dice("stay", program).choice(DAYS_ON.get(program, (40, 70, 150, 400)))
    life.intend(days, in_turn(life, partial(_leave, program=program)))
    return True


def _join(life: Life, program: str, household: Household) -> str | None:
    town = life.town
    if program == "curtailment":
        terms = {"curtailable_kw": 1000, "average_on_peak_kw": 2500, "requested_date": town.today}
        CurtailmentContract.objects.create(account=household.account, **terms)
        return None
    refusal = _do(household, program, "join")
    if refusal:
        return refusal
    if program in DAYS_PROTECTED:
        household.diary.protections.append(Protection(program, town.today, town.today + DAY * DAYS_PROTECTED[program]))
    if program == "third-party":
        answer(household.account.third_parties.latest("pk"), True, town.today)
    elif program == "lighting":
        inventory.record_installation(household.account.lights.latest("pk"), town.staff, town.today)
    elif program == "generation":
        return refusal_of(partial(_connect_generator, life, household))
    elif program == "non-standard-meter":
        town.later(3, household.diary, partial(_exchange_meter, life, household, household.home))
        return _do(household, program, "acknowledge")
    return None


def _leave(life: Life, program: str) -> bool:
    def leave(household: Household) -> str | None:
        light = household.account.lights.filter(removed_date=None).first() if program == "lighting" else None
        refusal = _do(household, program, "leave", **({"light": light.pk} if light else {}))
        if refusal:
            return refusal
        if light:
            inventory.record_removal(light, light.count, life.town.staff, life.town.today)
        _set_last_date(household, program, life.town.today)
        return None

    life.both(f"left: {program}", leave)
    if program == "powerpay":
        life.is_prepaid = False
    return True


def _set_last_date(household: Household, program: str, last_date: date) -> None:
    protections = [each for each in household.diary.protections if each.name == program]
    if protections:
        protections[-1].last_date = last_date


def _renew_medical(life: Life) -> bool:
    def renew(household: Household) -> str | None:
        scan = io.BytesIO()
        Image.new("RGB", (4, 4)).save(scan, "PNG")
        refusal = _do(household, "medical", "upload", file=SimpleUploadedFile("scan.png", scan.getvalue()))
        refusal = refusal or _do(household, "medical", "renew")
        if not refusal:
            given_date = max(each.first_date for each in household.diary.protections if each.name == "medical")
            _set_last_date(household, "medical", given_date + 2 * DAY * DAYS_PROTECTED["medical"])
        return refusal

    life.both("chose: to renew a medical hold", renew)
    return True


def _connect_generator(life: Life, household: Household) -> None:
    town = life.town
    site = household.site
    agreement = household.account.purchase_agreements.latest("pk")
    agreeing.approve(agreement, Decimal(7), town.staff, town.today)
    _do(household, "generation", "sign")
    Meter.objects.get_or_create(premises=site.premises, number=f"P{site.premises.pk}", is_production=True)
    agreeing.permit(agreement, town.staff, town.today)
    site.exports_from = min(site.exports_from, town.today)


def _exchange_meter(life: Life, household: Household, index: int) -> None:
    """Field staff look at the request each week until it has ended. The portal refuses while the fee is unpaid."""
    town = life.town
    site = household.sites[index]
    request = household.accounts[index].meter_opt_outs.latest("pk")
    if request.status == "ended":
        return
    town.later(7, household.diary, partial(_exchange_meter, life, household, index))
    if not (request.status == "returning" or (request.status == "acknowledged" and request.is_paid)):
        return
    if life.twin and life.has_open_mistake:
        return
    if not site.meter.is_ami:
        read_dials(town, site)
    number = f"M{site.premises.pk}-{len(site.meters)}"
    client = Client()
    client.force_login(town.staff)
    route = f"/admin/programs/meteroptout/{request.pk}/do/record-the-meter-exchange/"
    client.post(route, {"number": number, "register_kwh": 0})
    meter = Meter.objects.filter(number=number).first()
    if meter:
        site.meters.append((town.today, meter))
        site.register_wh = 0
        town.note(household.diary, "staff: exchanged a meter")
