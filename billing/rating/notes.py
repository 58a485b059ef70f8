"""What a bill's lines alone do not explain."""

from accounts.figures import number
from accounts.quantities import exactly_kwh, in_kw, in_kwh, per_kwh
from accounts.sentences import say
from billing.rating.demand import half_hour
from billing.rating.determinants import export_factor
from billing.rating.lines import Line
from billing.rating.pricing import Rated


def rating_notes(rated: Rated) -> list[str]:
    notes = [
        say("%(label)s of %(billed_demand)s is %(why)s.", label=label, billed_demand=in_kw(billed.kw), why=billed.why)
        for label, billed in rated.demands.items()
    ]
    if demands := rated.used.demands:
        if not rated.demands:
            peak = demands.month
            notes.append(say("Your peak was %(peak)s, from %(when)s.", peak=in_kw(peak.kw), when=half_hour(peak.at)))
        if demands.is_estimated:
            notes.append("Demand is an estimate: it comes from hourly readings, not half-hourly ones.")
    if rated.metering_factor != 1:
        factor = number(round(rated.metering_factor, 6))
        notes.append(f"Your readings are multiplied by {factor}, to allow for a transformer's losses.")
        if rated.used.received_wh:
            factor = number(round(export_factor(rated.metering_factor), 6))
            notes.append(f"What you sent to the grid crosses it the other way, and is multiplied by {factor}.")
    if rated.tariff.rate_code.net_billing:
        taken = in_kwh(rated.used.delivered_wh)
        notes.append(
            say("You took %(taken)s and sent %(sent)s back.", taken=taken, sent=in_kwh(rated.used.received_wh))
        )
    return notes + [_what_it_earned(line) for line in rated.credit_earned]


def _what_it_earned(line: Line) -> str:
    return say(
        "%(description)s of %(surplus)s earned %(earned)s, at %(price)s a kWh, toward later energy charges.",
        description=line.description,
        surplus=exactly_kwh(line.quantity),
        earned=line.amount,
        price=per_kwh(line.price),
    )
