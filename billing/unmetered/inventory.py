"""Keeping the list of an unmetered service's equipment. A change that reaches billed days corrects those bills."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import Customer, ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import DAY, Period, spell
from accounts.quantities import exactly_kwh
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.usage.readings import kwh
from billing.bills.corrections import replace_if_different
from billing.bills.drafting import gather, redraft_bill
from billing.enrollment.eligibility import Choices
from billing.rating.basis import DAYS_IN_A_MONTH, ONE_MONTH
from billing.rating.devices import device_use, load_objection
from billing.rating.facts import Device
from billing.tariffs.library import current_book
from billing.unmetered.models import UnmeteredDevice

# Each is a line on the bill.
MOST_DEVICES_AT_ONCE = 100
_MOST_HOURS = {"day": 24, "month": 31 * 24, "year": 366 * 24}


class Listed(NamedTuple):
    row: UnmeteredDevice
    # In a month of 30 days.
    monthly_wh: int
    is_connected: bool


def listed(account: ServiceAccount, today: date) -> list[Listed]:
    """What is connected or still to come, and then what has been taken out or changed."""
    rows = sorted(account.unmetered_devices.all(), key=lambda row: (row.device.term.end <= today, row.pk))
    return [Listed(row, _monthly_wh(row.device), is_connected=today in row.device.term) for row in rows]


def _monthly_wh(device: Device) -> int:
    month = Period(device.start_date, device.start_date + DAYS_IN_A_MONTH * DAY)
    [use] = device_use([device.model_copy(update={"end_date": None})], month, ONE_MONTH)
    return use.wh


@transaction.atomic
def add_device(
    account: ServiceAccount, device: Device, by: User, reason: str, today: date, *, is_checked: bool = False
) -> UnmeteredDevice:
    """Here and in the other operations, the customer reads the reason.

    Figures that would make an issued bill implausible are refused, unless staff have checked them.
    """
    account = account.lock()
    if account.customer.kind == Customer.Kind.RESIDENTIAL:
        raise Refusal("other_service", "No rate for homes is unmetered.")
    if account.unmetered_devices.filter(**device.model_dump()).exists():
        raise Refusal("already_listed", "Just this equipment is listed already. If there is more, change its count.")
    row = _store(UnmeteredDevice(account=account), device)
    record(account, by, f"Listed unmetered equipment from {spell(row.start_date)}: {row}", reason)
    _check_whole(account, today)
    _tell(account, device.description, device.start_date, reason, today)
    _correct_bills(account, device.start_date, by, reason, today, is_checked=is_checked)
    return row


@transaction.atomic
def change_device(
    row: UnmeteredDevice,
    from_date: date,
    by: User,
    reason: str,
    today: date,
    *,
    count: int,
    watts: Decimal,
    hours: Decimal,
    per: str,
    is_checked: bool = False,
) -> None:
    """The old figures stay for the days before. A count of nothing takes it out."""
    row = _locked(row)
    old = row.device
    if not old.start_date < from_date < old.term.end:
        raise Refusal(
            "bad_date",
            f"Choose a day after {spell(old.start_date)} on which it is connected. To mend a mistake, correct it.",
        )
    new = old.model_copy(update={"count": count, "watts": watts, "hours": hours, "per": per})
    if new == old:
        raise Refusal("no_change", "Those are the figures on file.")
    _store(row, old.model_copy(update={"end_date": from_date}))
    becomes = "none"
    if count:
        becomes = str(_store(UnmeteredDevice(account=row.account), new.model_copy(update={"start_date": from_date})))
    record(row.account, by, f"Changed unmetered equipment from {spell(from_date)}: {row} to {becomes}", reason)
    _check_whole(row.account, today)
    _tell(row.account, old.description, from_date, reason, today)
    _correct_bills(row.account, from_date, by, reason, today, is_checked=is_checked)


@transaction.atomic
def correct_device(
    row: UnmeteredDevice, device: Device, by: User, reason: str, today: date, *, is_checked: bool = False
) -> None:
    """As if it had been listed so all along. A count of nothing means that it was never there."""
    row = _locked(row)
    old = row.device
    if device == old:
        raise Refusal("no_change", "Those are the figures on file.")
    was = f"{row} from {spell(row.start_date)}"
    if device.count:
        becomes = f"{_store(row, device)} from {spell(row.start_date)}"
    else:
        row.delete()
        becomes = "none"
    record(row.account, by, f"Corrected unmetered equipment: {was} to {becomes}", reason)
    _check_whole(row.account, today)
    since = min(old.start_date, device.start_date)
    _tell(row.account, device.description, since, reason, today)
    _correct_bills(row.account, since, by, reason, today, is_checked=is_checked)


def _locked(row: UnmeteredDevice) -> UnmeteredDevice:
    found = row.account.lock().unmetered_devices.filter(pk=row.pk).first()
    if found is None:
        raise Refusal("moved_on", "This equipment is no longer listed.")
    return found


def _store(row: UnmeteredDevice, device: Device) -> UnmeteredDevice:
    service = row.account.service
    if device.count < 1 or device.watts <= 0:
        raise Refusal("bad_fact", "Its count and its watts must be more than nothing.")
    if not 0 < device.hours <= _MOST_HOURS[device.per]:
        raise Refusal("bad_fact", f"It can run for up to {_MOST_HOURS[device.per]:,} hours in a {device.per}.")
    if device.start_date not in service:
        raise Refusal("bad_date", f"It must start while the account has service, which began {spell(service.start)}.")
    if device.term.end <= device.start_date:
        raise Refusal("bad_date", "It must end after it starts.")
    for name, value in device.model_dump().items():
        setattr(row, name, value)
    row.save()
    return row


def _tell(account: ServiceAccount, description: str, since: date, reason: str, today: date) -> None:
    still_to_run = [each for each in listed(account, today) if each.row.end_date is None]
    monthly = exactly_kwh(kwh(sum(each.monthly_wh for each in still_to_run)))
    told = [
        say(_("We changed what is listed for “%(what)s”, from %(start_date)s."), what=description, start_date=since),
        reason,
        say(_("All of your equipment now comes to about %(monthly_energy)s a month."), monthly_energy=monthly),
    ]
    subject = _("The equipment on your unmetered service has changed")
    notify(account, Message("unmetered", subject, told, account.url("usage")), today)


def _check_whole(account: ServiceAccount, today: date) -> None:
    devices = [row.device for row in account.unmetered_devices.exclude(end_date__lte=today)]
    if len(devices) > MOST_DEVICES_AT_ONCE:
        raise Refusal("too_many", f"An account lists up to {MOST_DEVICES_AT_ONCE} kinds. Count like ones together.")
    choices = Choices(current_book(), account, today)
    for option in filter(None, (choices.current, choices.pending_option)):
        refusal = load_objection(option.rate, option.rate_code, devices)
        if refusal:
            raise refusal


def _correct_bills(
    account: ServiceAccount, since: date, by: User, reason: str, today: date, *, is_checked: bool
) -> None:
    """Each keeps the other facts that priced it."""
    book = current_book()
    for bill in account.bills.standing().filter(end_date__gt=since).order_by("start_date"):
        _rate, rate_code = book.rate(bill.rate_code, bill.month)
        if rate_code.unmetered:
            [case] = gather({account: bill.period})
            facts = bill.facts.but(devices=case.facts.devices, unmetered_kwh=case.facts.unmetered_kwh)
            draft = redraft_bill(book, case, bill, bill.rate_code, facts, reason)
            replace_if_different(book, draft, by, today, is_checked=is_checked)
