"""Why a bill changed: price the earlier one again and again, changing one thing at a time until it is the later one."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from accounts.figures import number
from accounts.periods import Period
from accounts.quantities import counted, in_kwh, in_percent
from accounts.sentences import Quantity, Unit, say
from accounts.usage.readings import Readings, kwh
from billing.rating.basis import ONE_MONTH
from billing.rating.book import RiderPrice, Tariff
from billing.rating.determinants import Determinants, whole
from billing.rating.measuring import measure
from billing.rating.pricing import Rated, price


class Step(NamedTuple):
    code: str
    label: str
    description: str
    # What the bill comes to with this change and all before it.
    total: Decimal


def _scaled(flow: dict[str, int], to_wh: int | Decimal) -> dict[str, int]:
    """The same shares of a new total."""
    had = sum(flow.values())
    return {name: whole(Decimal(to_wh) * wh / had if had else Decimal(to_wh) / len(flow)) for name, wh in flow.items()}


def _seconds(period: Period) -> int:
    opens, closes = period.instants
    return closes - opens


def _stated(factor: RiderPrice | None) -> Quantity | str:
    if not (factor and factor.price):
        return "nothing"
    if factor.per.startswith("percent"):
        return in_percent(factor.price)
    unit = _UNITS.get(factor.per, Unit.DOLLARS)
    return Quantity(factor.price, unit, f"${number(factor.price)} per {factor.per}")


def _kwh_a_day(bill: Rated) -> Quantity:
    spelled = f"{kwh(bill.used.delivered_wh) / bill.period.days:,.1f}"
    return Quantity(Decimal(spelled.replace(",", "")), Unit.KWH, spelled)


def steps(old: Rated, new: Rated, readings: Readings) -> Iterator[Step]:
    """`readings` are the later bill's. The first step is the earlier bill itself, less its one-off lines."""
    tariff, facts, period, used = old.tariff, old.facts.but(after_tax=()), old.period, old.used

    def step(code: str, label: str, description: str) -> Step:
        return Step(code, label, description, price(tariff, readings, period, facts, used=used).total)

    def measured_by(tariff: Tariff) -> Determinants:
        return measure(tariff, readings, new.period, facts, ONE_MONTH)

    yield step("", "", "")
    days, period, sent = new.period.days, new.period, used.received_wh
    used = used._replace(
        delivered=_scaled(used.delivered, Decimal(used.delivered_wh) * _seconds(period) / _seconds(old.period))
    )
    yield step(
        "days",
        "Days",
        say(_("The period had %(days)s, not %(days_before)s."), days=counted(days, "day"), days_before=old.period.days),
    )

    used = used._replace(delivered=_scaled(used.delivered, new.used.delivered_wh))
    yield step(
        "use",
        "Use",
        say(
            _("You used %(kwh_a_day)s kWh a day, against %(kwh_a_day_before)s."),
            kwh_a_day=_kwh_a_day(new),
            kwh_a_day_before=_kwh_a_day(old),
        ),
    )

    actual = measured_by(tariff)
    used = used._replace(received=actual.received)
    yield step(
        "exports",
        "Exports",
        say(
            _("You sent %(sent)s to the grid, against %(sent_before)s."),
            sent=in_kwh(actual.received_wh),
            sent_before=in_kwh(sent),
        ),
    )

    used = used._replace(delivered=actual.delivered) if not tariff.rate_code.unmetered else used
    yield step("hours", "Hours", "A different share of your use fell in the dearer hours.")

    used, facts = (
        used._replace(demands=actual.demands),
        facts.but(past_demands=new.facts.past_demands, max_kvar=new.facts.max_kvar),
    )
    yield step("demand", "Demand", "Your peak demand, or the earlier peak that you pay for, was different.")

    tariff = replace(tariff.in_month(period.billing_month), tax=tariff.tax)
    used = measured_by(tariff) if not tariff.rate_code.unmetered else used
    yield step(
        "season", "Season", f"{tariff.season.name.capitalize()} prices applied, not {old.tariff.season.name} ones."
    )

    later = new.tariff.book.tariff(tariff.rate_code.code, period.billing_month, new.facts.jurisdiction)
    was, becomes = ({own.rider.schedule: own for own in each.riders} for each in (tariff, later))
    for name in was | becomes:
        rider = becomes.get(name) or was[name]
        others = [each for each in tariff.riders if each.code != rider.code]
        tariff = replace(tariff, riders=(*others, *([becomes[name]] if name in becomes else [])))
        told = _("The price for '%(rider)s' went from %(price_before)s to %(price)s.")
        change = say(told, rider=rider.name, price_before=_stated(was.get(name)), price=_stated(becomes.get(name)))
        yield step(f"price_{rider.code}", name, change)
    tariff = replace(later, tax=tariff.tax)
    used = measured_by(tariff) if not tariff.rate_code.unmetered else used
    yield step("price_rate", "Prices", f"The prices of the {tariff.rate_code.name} rate changed.")
    tariff = later
    yield step("price_tax", "Taxes", "The tax rates changed.")

    facts = facts.but(nebo_credit=new.facts.nebo_credit)
    yield step("credit", "Credit", "You had a different amount of net billing credit to spend.")

    tariff, used = new.tariff, new.used
    if tariff.rate_code != later.rate_code:
        yield step("rate", "Rate", f"You moved from {later.rate_code.name} to {tariff.rate_code.name}.")
    facts = new.facts.but(after_tax=())
    codes = {line.code for line in old.lines} ^ {line.code for line in new.lines}
    names = [line.description for line in (*new.lines, *old.lines) if line.code in codes & PROGRAM_LINES]
    yield step("program", "Programs", f"Your programs or service changed{': ' + names[0] if names else ''}.")


_UNITS = {"kWh": Unit.DOLLARS_PER_KWH, "kW": Unit.DOLLARS_PER_KW}
PROGRAM_LINES = {"gect", "lighting", "facilities", "qf_purchase", "edr_credit", "wsm_credit"}
