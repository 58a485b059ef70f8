"""An inventory's part in pricing, and its explanation on the bill."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.figures import number
from accounts.periods import Period
from accounts.quantities import exactly_kwh
from accounts.sentences import Quantity, Unit, say
from accounts.usage.readings import kwh
from billing import hooks
from billing.bills.drafting import Draft
from billing.rating.devices import DeviceUse, device_use
from billing.rating.facts import Device, Facts
from billing.rating.pricing import Rated, size_of
from billing.unmetered.models import UnmeteredDevice


@hooks.register
class UnmeteredService(hooks.Hooks):
    only_with = (UnmeteredDevice,)

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        inventories = defaultdict(list)
        for row in hooks.rows_of(UnmeteredDevice, periods):
            inventories[row.account_id].append(row.device)
        for account, period in periods.items():
            if inventories[account.pk]:
                facts[account] = _with_inventory(facts[account], inventories[account.pk], period)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        for draft in drafts:
            rate_code = draft.rated.tariff.rate_code
            if rate_code.unmetered and not rate_code.by_fixture and draft.rated.facts.devices:
                draft.remarks += _working(draft.rated)


def _with_inventory(facts: Facts, inventory: list[Device], period: Period) -> Facts:
    """It takes over from any agreed monthly use on the day that its first device starts."""
    first_date = min(device.start_date for device in inventory)
    if period.end <= first_date:
        return facts
    days_before = max((first_date - period.start).days, 0)
    agreed_kwh = round((facts.unmetered_kwh or Decimal(0)) * days_before / period.days, 3)
    connected = tuple(device for device in inventory if period.overlap(device.term))
    return facts.but(unmetered_kwh=agreed_kwh, devices=connected)


def _working(rated: Rated) -> list[str]:
    size = size_of(rated.tariff, rated.period, rated.facts)
    told = [_("This service has no meter, so its use is worked out from its equipment.")]
    if rated.facts.unmetered_kwh:
        agreed = exactly_kwh(kwh(size.block_wh(rated.facts.unmetered_kwh)))
        told.append(say(_("Until that was listed, your agreed monthly use came to %(energy)s."), energy=agreed))
    return told + [_use_in_words(use, rated.period) for use in device_use(rated.facts.devices, rated.period, size)]


def _use_in_words(use: DeviceUse, period: Period) -> str:
    if use.days == period:
        told = _("%(description)s: %(devices)s × %(watts)s W × %(hours)s hours is %(energy)s.")
    else:
        told = _("%(description)s, %(days)s: %(devices)s × %(watts)s W × %(hours)s hours is %(energy)s.")
    return say(
        told,
        description=use.device.description,
        days=use.days,
        devices=use.device.count,
        watts=Quantity(use.device.watts, Unit.COUNT, number(use.device.watts)),
        hours=Quantity(use.hours, Unit.COUNT, number(use.hours)),
        energy=exactly_kwh(kwh(use.wh)),
    )
