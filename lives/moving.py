"""Moving house, leaving town, calling off a start, and whoever moves in next."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial

from accounts.customers.models import ServiceAccount
from billing.deposits.requiring import choose_how_to_pay
from lives import bank
from lives.casting import new_household
from lives.choices import error_code, in_turn, refusal_of
from lives.diary import Temper
from lives.household import Household
from lives.life import Life
from lives.run import DAY
from lives.script import Twin
from lives.site import Site, build_site


def _apply(household: Household, site: Site, start_date: date, **more: object) -> str | None:
    body = {"name": household.diary.name, "street": site.premises.street, "zip_code": "74100"}
    answer = household.call("post", "applications/", {**body, "start_date": start_date, **more})
    if "error" in answer or not answer["account"]:
        return error_code(answer) or "waiting"
    household.add(ServiceAccount.objects.get(number=answer["account"]), site)
    return None


def _new_sites(life: Life) -> dict[Household, Site]:
    sites = {each: build_site(life.script, f"2 {each.diary.name} Avenue") for each in life.households}
    if life.twin:
        sites[life.household].twin = sites[life.twin]
        sites[life.twin].twin = sites[life.household]
    return sites


def move(life: Life) -> bool:
    """Someone who is refused for their debt leaves town instead."""
    if life.leader.account.move_out_date:
        return True
    days = life.dice("move").randint(1, 25)
    day = life.town.today + DAY * days
    sites = _new_sites(life)
    old_site = life.household.site

    def apply(household: Household) -> str | None:
        refusal = _apply(household, sites[household], day, moving_from=household.account.number, stop_date=day)
        if not refusal:
            household.diary.homes.append((day, sites[household].premises.street))
            life.town.later(days, household.diary, partial(_arrive, life, household))
        return refusal

    if not life.both("chose: move", apply):
        return stop(life)
    _let_again(life, old_site, day)
    return True


def _arrive(life: Life, household: Household) -> None:
    household.home = len(household.accounts) - 1
    life.is_prepaid = False
    # An application for aid is about the old account's debt. The other protections move with them.
    for protection in household.diary.protections:
        if protection.name == "aid":
            protection.last_date = min(protection.last_date, life.town.today)


def stop(life: Life) -> bool:
    if life.leader.account.move_out_date or not life.script.is_online:
        return True
    days = life.dice("stop").randint(1, 25)
    day = life.town.today + DAY * days

    def give_notice(household: Household) -> str | None:
        street = f"3 {household.diary.name} Road"
        body = {"stop_date": day, "mailing_address": f"{street}, Wichita, KS 67200"}
        refusal = error_code(household.call("put", household.route("stop/"), body))
        if not refusal:
            household.diary.homes.append((day, street))
        return refusal

    if life.both("chose: stop", give_notice):
        life.town.later(days, life.leader.diary, partial(_leave_town, life))
        _let_again(life, life.household.site, day)
    return True


def leave_once_cut_off(life: Life) -> None:
    """Someone who never pays looks each week, and gives up after five or more in the dark."""

    def look() -> bool:
        site = life.leader.site
        if site.is_off and life.town.now - site.outages[-1].off_at > 35 * DAY:
            life.intend(1, in_turn(life, stop))
        else:
            life.intend(7, look)
        return True

    look()


def _leave_town(life: Life) -> None:
    life.has_left = True
    life.is_prepaid = False


def call_off_a_start(life: Life) -> bool:
    """They apply for a second home, pay its deposit, and think better of it."""
    town = life.town
    day = town.today + DAY * 20
    sites = _new_sites(life)
    if not life.both("chose: a second home", lambda household: _apply(household, sites[household], day)):
        return True

    def choose_cash(household: Household) -> str | None:
        return refusal_of(lambda: choose_how_to_pay(household.fresh_account(-1), "cash", household.login, town.today))

    def call_off(household: Household) -> str | None:
        return error_code(household.call("put", household.route("stop/", -1), {"stop_date": day}))

    def think_again() -> bool:
        life.both("chose: to call off a start", call_off)
        return True

    if not life.have_parted and life.both("chose: to pay a deposit now", choose_cash):
        shown = life.leader.call("get", life.leader.route("deposit/", -1))
        bank.pay(life, len(life.leader.accounts) - 1, Decimal(shown["amount"]), town.today)
    if len({len(household.accounts) for household in life.households}) == 1:
        life.intend(life.dice("call off").randint(1, 15), think_again)
    else:
        life.has_left = True
    return True


def _let_again(life: Life, site: Site, empty_date: date) -> None:
    """The next tenant is obedient, and nothing else befalls them."""
    town = life.town
    script = replace(
        life.script, temper=Temper.OBEDIENT, method="card", twin=Twin.NONE, choices=[], slips=[], trouble=None
    )
    household = new_household(town, script, f"Tenant {script.number}", is_follower=False)
    start_date = empty_date + DAY * life.dice("tenant").choice((0, 0, 3, 10))
    if start_date >= town.last_day or _apply(household, site, start_date):
        return
    household.diary.homes.append((start_date, site.premises.street))
    town.note(household.diary, "customer: next tenant")
    life.successors.append(Life(town, script, household))
