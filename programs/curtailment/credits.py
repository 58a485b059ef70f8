"""What each event earned, and which bill carries it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

import numpy as np

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, Month, Period
from accounts.refusals import Refusal
from accounts.remembering import remembered
from accounts.usage.readings import Readings, kwh
from accounts.usage.store import account_readings
from billing.rating.determinants import HOUR, is_coarse
from billing.rating.facts import Facts
from billing.rating.lines import ZERO, Line, priced, total
from billing.tariffs.library import current_book
from programs.curtailment.models import Invitation

SHEET = "69-2"
# Sheet 69-3: of the next month.
ATTEST_BY_DAY = 15


def attest_by(invitation: Invitation) -> date:
    return Month.of(invitation.event.date).plus(1).day(ATTEST_BY_DAY)


def readings_during(invitations: Sequence[Invitation]) -> Readings:
    """For any number of one account's events, at the cost of one."""
    if not (days := [each.event.date for each in invitations]):
        return Readings()
    return account_readings(invitations[0].account, Period(min(days), max(days) + DAY))


def curtailed_kw(invitation: Invitation, readings: Readings | None = None) -> Decimal | None:
    """None until the meter has sent real readings for the whole event."""
    opens, closes = invitation.event.instants
    used = (readings or readings_during([invitation])).delivered.between(opens, closes)
    if used.gaps(opens, closes) or is_coarse(used) or used.estimated.any():
        return None
    highest_wh = int(np.diff(used.running_wh(np.arange(opens, closes + 1, HOUR))).max())
    return max(invitation.average_on_peak_kw - kwh(highest_wh), ZERO)


def event_credit(invitation: Invitation, readings: Readings | None = None) -> Line | None:
    if invitation.excluded_reason or not (kw := curtailed_kw(invitation, readings)):
        return None
    event, hours = invitation.event, invitation.event.hours - (invitation.obligated_hours or 0)
    return _credit(f"Curtailment on {event}", kw, hours, event.price)


def _credit(label: str, kw: Decimal, hours: Decimal | int, price: Decimal) -> Line:
    return priced("vcs_credit", label, kw * hours / 1000, "MWh", -price, SHEET)


def with_event_from_text(facts: Facts, text: str) -> Facts:
    if not re.fullmatch(r"\d{1,7}(\.\d{1,4})?(:\d{1,7}(\.\d{1,4})?){2}", text):
        raise Refusal("bad_fact", f"curtailment cannot be '{text}'. Write kW:hours:$/MWh, like 1300:2:250.")
    return facts.but(after_tax=(_credit("Curtailment", *map(Decimal, text.split(":"))),))


def is_unattested(invitation: Invitation) -> bool:
    return invitation.needs_attestation and invitation.obligated_hours is None


def month_credit(month: Month, invitations: list[Invitation]) -> list[Line]:
    """The administration charge reduces a credit, and never becomes a charge of its own."""
    if any(map(is_unattested, invitations)):
        return []
    lines = [line for each in invitations if (line := event_credit(each))]
    if lines and any(each.needs_attestation for each in invitations):
        item = current_book().item("VCS", "administration", month)
        fee = min(item.known_price, -total(lines))
        lines.append(priced("vcs_administration", item.name, Decimal(1), "month", fee, item.sheet))
    return lines


def by_month(invitations: Iterable[Invitation]) -> list[tuple[Month, list[Invitation]]]:
    in_order = sorted(invitations, key=lambda each: each.event.instants)
    return [(month, list(own)) for month, own in groupby(in_order, lambda each: Month.of(each.event.date))]


@remembered
def _invitations(accounts: tuple[ServiceAccount, ...]) -> list[Invitation]:
    return list(Invitation.objects.filter(account__in=accounts).select_related("event", "account"))


def add_facts(periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
    """A month's credit is on the bill that holds its last day, or the last day to attest. A final bill has the rest."""
    since = Month.of(min(period.start for period in periods.values())).plus(-2).day(1)
    found = [each for each in _invitations(tuple(periods)) if each.event.date >= since]
    for account in {each.account for each in found}:
        period = periods[account]
        for month, own in by_month(each for each in found if each.account == account):
            day = attest_by(own[0]) if any(each.needs_attestation for each in own) else month.day(31)
            if day in period or (period.end == account.move_out_date and day >= period.end):
                facts[account] = facts[account].but(after_tax=(*facts[account].after_tax, *month_credit(month, own)))
