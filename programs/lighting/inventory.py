"""An account's lights and rented equipment."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import Month, Period, add_months
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.hooks import reconsider, rows_of
from billing.rating.facts import Facts, Rental
from billing.tariffs.library import current_book
from programs.lighting.fixtures import AREA_LIGHTS as AREA_LIGHTS
from programs.lighting.fixtures import catalog as catalog
from programs.lighting.fixtures import is_street_light
from programs.lighting.models import FacilitiesRental, Light
from programs.lighting.removals import take_down

MOST_WAITING = 10


@transaction.atomic
def add_light(
    account: ServiceAccount,
    fixture: str,
    count: int,
    location: str,
    by: User,
    today: date,
    installed_date: date | None = None,
) -> Light:
    """A closed fixture is taken only as part of what an account brings from another system."""
    account, code = account.lock(), fixture.strip().upper()
    if not (found := catalog(account, today).get(code)):
        raise Refusal("unknown_fixture", f"This account's lighting schedule has no fixture '{code}'.")
    rate, _fixture = current_book().fixture(code, Month.of(today))
    is_old = installed_date and Month.of(installed_date) < rate.first_month and not account.bills.exists()
    if found.closed and not is_old:
        raise Refusal("fixture_closed", f"The {found.name} is no longer installed. Choose an LED fixture.")
    if not installed_date and account.lights.filter(installed_date=None).count() >= MOST_WAITING:
        why = _("You have %(requests_waiting)s requests waiting. Call us about more.")
        raise Refusal("too_many_requests", say(why, requests_waiting=MOST_WAITING))
    light = Light.objects.create(
        account=account, fixture=code, count=count, location=location, installed_date=installed_date
    )
    record(account, by, f"{'Added' if installed_date else 'Asked for'} lights: {light}")
    return light


@transaction.atomic
def record_installation(light: Light, by: User, today: date) -> None:
    account = light.account.lock()
    if account.lights.filter(pk=light.pk, installed_date=None).update(installed_date=today):
        record(account, by, f"Installed lights: {light}")


@transaction.atomic
def record_removal(light: Light, count: int, by: User, today: date, *, has_failed: bool = False) -> None:
    """It carries out the customer's request for these lights, if they have agreed to one."""
    account = light.account.lock()
    light.refresh_from_db()
    if light.removed_date or not 0 < count <= light.count:
        raise Refusal("bad_count", f"There are not {count} of these up.")
    if today >= account.service.end and is_street_light(light.fixture, today):
        raise Refusal("account_closed", "Service has stopped, so these lights end with the final bill.")
    record(account, by, f"Removed {count} of the lights: {light}", "They had failed" if has_failed else "")
    take_down(light, count, today, by, today, has_failed=has_failed)
    reconsider(account, today)


def add_facts(periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
    by_id = {account.pk: account for account in periods}
    up: defaultdict[ServiceAccount, Counter[str]] = defaultdict(Counter)
    for light in rows_of(Light, periods):
        account = by_id[light.account_id]
        if light.installed_date and light.installed_date <= periods[account].last_day < (
            light.removed_date or date.max
        ):
            up[account][light.fixture] += light.count
    for account, fixtures in up.items():
        facts[account] = facts[account].but(fixtures=dict(fixtures))
    for rental in rows_of(FacilitiesRental, periods):
        account = by_id[rental.account_id]
        if _is_due(rental, periods[account]):
            more = Rental.model_validate(rental, from_attributes=True)
            facts[account] = facts[account].but(rentals=(*facts[account].rentals, more))


def _is_due(rental: FacilitiesRental, period: Period) -> bool:
    term = Period(rental.start_date, rental.end_date or date.max)
    if rental.per == "month":
        return period.last_day in term
    years = range(period.end.year - rental.start_date.year + 1)
    return any(day in period and day in term for day in (add_months(rental.start_date, 12 * count) for count in years))
