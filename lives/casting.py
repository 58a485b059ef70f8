"""Opening the accounts that a life begins with."""

from functools import partial

from accounts.customers.models import Customer, ServiceAccount
from accounts.logins.models import User
from billing.autopay.enrolling import start_autopay
from billing.payments import sandbox
from lives.carriers import TEXT_TROUBLES, Carriers, phone_of, reply_stop
from lives.diary import Diary, Temper, Trouble
from lives.household import Household
from lives.life import Life
from lives.run import DAY
from lives.script import Script, Twin
from lives.site import build_site
from lives.town import Town


def begin_life(town: Town, carriers: Carriers, script: Script) -> Life:
    household = _moved_in(town, script, f"Life {script.number}", is_follower=script.twin == Twin.LEADS)
    life = Life(town, script, household)
    if script.twin != Twin.NONE:
        life.twin = _moved_in(town, script, f"Twin {script.number}", is_follower=script.twin == Twin.FOLLOWS)
        household.site.twin = life.twin.site
        life.twin.site.twin = household.site
    life.note(f"customer: {script.temper}")
    life.note(f"customer: {script.size}")
    life.note(f"customer: {script.twin}")
    life.note(f"customer: goes by {script.goes_by if script.is_online else 'the post'}")
    if script.trouble:
        household.diary.can_be_failed = True
        carriers.lives |= {household.login.email: life, phone_of(script.number): life}
    if script.method == "autopay":
        for each in life.households:
            autopay = start_autopay(each.accounts[0], "bank", each.login, town.today)
            sandbox.complete(autopay.saved_method, sandbox.APPROVES, town.today)
    if script.trouble == Trouble.STOP:
        life.intend(script.trouble_day, partial(reply_stop, life))
    return life


def new_household(town: Town, script: Script, name: str, *, is_follower: bool) -> Household:
    diary = Diary(name, script.temper, is_follower)
    if script.temper == Temper.OBEDIENT:
        diary.obedient_from = town.today
    user = User.objects.create(email=f"{name.lower().replace(' ', '.')}@example.com") if script.is_online else None
    return Household(diary, user)


def _moved_in(town: Town, script: Script, name: str, *, is_follower: bool) -> Household:
    household = new_household(town, script, name, is_follower=is_follower)
    site = build_site(script, f"1 {name} Street")
    customer = Customer.objects.create(name=name, kind="residential" if script.size == "home" else "business")
    account = ServiceAccount.objects.create(
        customer=customer,
        premises=site.premises,
        owner=household.user,
        move_in_date=town.today + DAY * script.move_in_day,
        read_day=script.read_day,
        paperless=script.is_paperless,
        phone=phone_of(script.number) if script.trouble in TEXT_TROUBLES else "",
        notices_by="text" if script.trouble in TEXT_TROUBLES else "email",
    )
    household.add(account, site)
    household.diary.homes.append((town.today, site.premises.street))
    return household
