"""Taking lights down early, and the charge for it.

While service lasts, nobody is charged more than a figure that they agreed to. The charge is posted when the lights are
down, and a light that is down cannot be charged for again.
"""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from accounts.remembering import only_reading
from accounts.sentences import say, together
from billing import hooks
from billing.ledger.models import Kind, LedgerEntry
from billing.ledger.posting import has_had_final_bill, post_one
from billing.rating.lines import ZERO, cents
from programs.lighting.economic_life import FREE, Price, price_of_removal
from programs.lighting.fixtures import catalog, is_street_light
from programs.lighting.models import Light, LightRemoval

Status = LightRemoval.Status


def open_removal(light: Light) -> LightRemoval | None:
    return light.removals.filter(status__in=LightRemoval.OPEN).first()


def price_to_agree_to(light: Light, count: int, replacement: str, today: date) -> Price | None:
    """Staff's quote for just this work, or else the figure from the costs on file. None if it has to be quoted."""
    if count > light.count:
        raise Refusal("bad_count", say(_("You have %(lights)s of these there."), lights=light.count))
    if replacement == light.fixture:
        raise Refusal("same_fixture", _("That is the fixture you have. If it is out, report it and we will repair it."))
    quoted = light.removals.filter(status=Status.QUOTED, count=count, replacement=replacement).first()
    if quoted:
        return Price(quoted.charge, quoted.quote)
    return price_of_removal(light, count, today, is_replaced=bool(replacement))


@transaction.atomic
def ask_for_removal(
    light: Light, count: int, by: User, today: date, *, replacement: str = "", accepts_charge: bool = False
) -> LightRemoval:
    """It takes the place of any request for these lights that is not yet agreed."""
    account = light.account.lock()
    light.refresh_from_db()
    if light.installed_date is None or light.removed_date or light.is_removal_wanted:
        raise Refusal("not_up", _("These lights are not up, or are coming down already."))
    fixture = catalog(account, today).get(replacement)
    if replacement and (fixture is None or fixture.closed):
        raise Refusal("unknown_fixture", _("Choose one of the LED fixtures that we offer."))
    price = price_to_agree_to(light, count, replacement, today)
    if price and price.amount and not accepts_charge:
        told = _("There is a charge of %(charge)s. To go ahead, agree to pay it.")
        raise Refusal("charge_not_accepted", say(told, charge=price.amount))

    removal = open_removal(light)
    if removal and (removal.count, removal.replacement) != (count, replacement):
        removal.status = Status.CALLED_OFF
        removal.save()
        removal = None
    if removal is None:
        removal = LightRemoval(account=account, light=light, count=count, replacement=replacement, requested_date=today)
    if price is None:
        removal.status = Status.TO_QUOTE
        removal.save()
        record(account, by, f"Asked for a quote for {count} of the lights: {light}")
    else:
        _agree(removal, price.amount)
        record(account, by, f"Agreed to {dollars(price.amount)} for taking down {count} of the lights: {light}")
    return removal


def _agree(removal: LightRemoval, charge: Decimal) -> None:
    removal.status = Status.AGREED
    removal.charge = charge
    removal.save()
    Light.objects.filter(pk=removal.light_id).update(is_removal_wanted=True)


@transaction.atomic
def quote_removal(removal: LightRemoval, charge: Decimal, working: str, by: User, today: date) -> None:
    """The customer reads the working. If their service has stopped there is nothing to agree to, and it is charged."""
    account = removal.account.lock()
    removal.refresh_from_db()
    if removal.status not in (Status.TO_QUOTE, Status.QUOTED):
        raise Refusal("moved_on", "This request has moved on since.")
    if charge < 0:
        raise Refusal("bad_amount", "A quote cannot be less than nothing.")
    removal.quote = working
    record(account, by, f"Quoted {dollars(charge)} for {removal}", working)
    if removal.is_at_closing:
        _finish(removal, Price(charge, working), by, today)
        hooks.reconsider(account, today)
    elif not charge:
        _agree(removal, charge)
        _tell(removal, _("There is no charge for your lights"), [working, _("We will come and do the work.")], today)
    else:
        removal.status = Status.QUOTED
        removal.charge = charge
        removal.save()
        subject = say(_("The charge for your lights would be %(charge)s"), charge=charge)
        _tell(removal, subject, [working, how_to_agree(removal)], today)


def how_to_agree(removal: LightRemoval) -> str:
    if removal.replacement:
        return _("Nothing is done unless you agree. To do so, choose “Replace a light” under Outdoor lighting.")
    return _("Nothing is done unless you agree. To do so, choose “Have a light taken down” under Outdoor lighting.")


@transaction.atomic
def call_off_removal(removal: LightRemoval, by: User | None, reason: str, today: date) -> None:
    account = removal.account.lock()
    removal.refresh_from_db()
    if removal.status not in LightRemoval.OPEN or removal.is_at_closing:
        raise Refusal("moved_on", "This request has moved on since.")
    _call_off(removal)
    record(account, by, f"Called off {removal}", reason)
    _tell(removal, _("Your lights stay as they are"), [reason, _("There is no charge.")], today)


def _call_off(removal: LightRemoval) -> None:
    removal.status = Status.CALLED_OFF
    removal.save()
    Light.objects.filter(pk=removal.light_id).update(is_removal_wanted=False)


def take_down(
    light: Light, count: int, day: date, by: User | None, today: date, *, has_failed: bool = False
) -> Light | None:
    """Gives those that stay, in a row of their own so that earlier bills can still be worked out.

    The caller holds the lock. Lights that nobody asked us to take down are our own choice, and cost nothing.
    """
    removal = open_removal(light)
    left = light.count - count
    if removal and removal.status != Status.AGREED and removal.count > left:
        raise Refusal("not_agreed", f"The customer has not agreed to the charge. Wait, or call off {removal} first.")
    light.removed_date = day
    light.save(update_fields=["removed_date"])
    rest = None
    if left:
        rest = Light.objects.create(
            account=light.account, fixture=light.fixture, count=left, location=light.location, installed_date=day
        )
    if removal is None:
        return rest

    if removal.status != Status.AGREED:
        LightRemoval.objects.filter(pk=removal.pk).update(light=rest)
        return rest
    if rest and count < removal.count:
        _leave_for_later(removal, rest, done=count)
    if removal.replacement:
        Light.objects.create(
            account=light.account,
            fixture=removal.replacement,
            count=removal.count,
            location=light.location,
            installed_date=day,
        )
    _finish(removal, FREE if has_failed else _price_when_down(removal, day), by, today)
    return rest


def _leave_for_later(removal: LightRemoval, rest: Light, done: int) -> None:
    """The crew did only some. The others keep their share of the agreed charge, in a request of their own."""
    share_done = cents(removal.charge * done / removal.count)
    later = LightRemoval(
        account=removal.account,
        light=rest,
        count=removal.count - done,
        replacement=removal.replacement,
        quote=removal.quote,
        requested_date=removal.requested_date,
    )
    _agree(later, removal.charge - share_done)
    removal.count = done
    removal.charge = share_done


def _price_when_down(removal: LightRemoval, day: date) -> Price:
    """The lights were billed, and aged, while they waited for the crew."""
    if removal.quote:
        return Price(removal.charge, removal.quote)
    price = price_of_removal(removal.light, removal.count, day, is_replaced=bool(removal.replacement))
    if price and price.amount <= removal.charge:
        return price
    return Price(removal.charge, _("That is the figure that you agreed to."))


def _finish(removal: LightRemoval, price: Price, by: User | None, today: date) -> None:
    removal.status = Status.DONE
    removal.charge = price.amount
    removal.save()
    if not price.amount:
        _tell(removal, _("There is no charge for the lights that are down"), [removal.quote], today)
        return
    removal.entry = post_one(
        removal.account,
        today,
        kind=Kind.ADJUSTMENT,
        source=f"light-removal:{removal.pk}",
        description=say(_("Unused economic life of lights (%(lights)s)"), lights=removal.count),
        amount=price.amount,
        posted_by=by,
    )
    removal.save()
    record(removal.account, by, f"Charged {dollars(price.amount)} for {removal}", price.working)
    subject = say(_("We charged %(charge)s for ending your lights early"), charge=price.amount)
    _tell(removal, subject, [price.working, _when_it_is_paid(removal.entry)], today)


def _when_it_is_paid(charge: LedgerEntry) -> str:
    if charge.due_date:
        return say(_("It is due on %(due_date)s."), due_date=charge.due_date)
    if hooks.prepaid([charge.account]):
        return _("It has come out of your PowerPay balance.")
    return _("It goes on your next bill.")


def _tell(removal: LightRemoval, subject: str, paragraphs: list[str], today: date) -> None:
    account = removal.account
    about = _("This is about %(lights)s of your lights at %(location)s.")
    told = [say(about, lights=removal.count, location=removal.light.location), *filter(None, paragraphs)]
    notify(account, Message("lighting", subject, told, account.url("program", "lighting")), today)


def _street_lights_up(account: ServiceAccount, today: date) -> list[Light]:
    up = account.lights.filter(removed_date=None, installed_date__lt=account.service.end).order_by("pk")
    return [light for light in up if is_street_light(light.fixture, today)]


@only_reading()
def what_stopping_costs(account: ServiceAccount, today: date) -> list[str]:
    lights = _street_lights_up(account, today)
    if not lights:
        return []
    prices = [price_of_removal(light, light.count, min(today, account.service.end)) for light in lights]
    known = sum((price.amount for price in prices if price), ZERO)
    is_all_known = all(prices)
    if is_all_known and not known:
        return []
    if is_all_known:
        figure = _("As of now that is %(removal_charge)s, and it comes with your final bill.")
    elif known:
        figure = _("As of now that is %(removal_charge)s for some, and more for others. Call us first for a quote.")
    else:
        figure = _("We have to work that out for these lights, so call us first for a quote.")
    rule = _("Stopping service disconnects your street lights, and you pay for their unused economic life.")
    return [together([rule, say(figure, removal_charge=known)])]


def disconnect_at_closing(account: ServiceAccount, today: date) -> None:
    """Once the final bill is out, each street light that was still up is ended and charged for."""
    if not has_had_final_bill(account):
        return
    for light in _street_lights_up(account, today):
        rest = _settle_request(light, account.service.end, today)
        if rest:
            _disconnect(rest, account.service.end, today)
    for removal in account.light_removals.filter(status__in=LightRemoval.OPEN, is_at_closing=False):
        _call_off(removal)
        record(account, None, f"Called off {removal}", "The account is closed")


def _settle_request(light: Light, stop_date: date, today: date) -> Light | None:
    """A figure that was agreed still holds. Gives the lights that it does not cover."""
    removal = open_removal(light)
    if removal is None:
        return light
    if removal.status != Status.AGREED:
        _call_off(removal)
        return light
    light.removals.filter(pk=removal.pk).update(replacement="", is_at_closing=True)
    return take_down(light, removal.count, stop_date, None, today)


def _disconnect(light: Light, stop_date: date, today: date) -> None:
    account = light.account
    Light.objects.filter(pk=light.pk).update(removed_date=stop_date)
    removal = LightRemoval.objects.create(
        account=account,
        light=light,
        count=light.count,
        is_at_closing=True,
        status=Status.TO_QUOTE,
        requested_date=today,
    )
    record(account, None, f"Disconnected the lights: {light}", "The account is closed")
    price = None if _needs_staffs_judgment(account, today) else price_of_removal(light, light.count, stop_date)
    if price:
        _finish(removal, price, None, today)
    else:
        told = _("We are working out whether you owe anything for their unused economic life, and will tell you.")
        _tell(removal, _("There may be a charge for your lights"), [told], today)


def _needs_staffs_judgment(account: ServiceAccount, today: date) -> bool:
    """Lights may stay lit for whoever takes the service over. A stop entered after its last bill gave no warning."""
    stop_date = account.service.end
    is_taken_over = account.premises.accounts.not_withdrawn().filter(move_in_date=stop_date).exists()
    return is_taken_over or account.bills.filter(end_date=stop_date, issue_date__lt=today).exists()
