"""What a bill's lines alone do not explain."""

from accounts.figures import dollars, energy, number, unit_price
from billing.rating.demand import half_hour
from billing.rating.pricing import Rated


def rating_notes(rated: Rated) -> list[str]:
    notes = [f"{label} of {number(billed.kw)} kW is {billed.why}." for label, billed in rated.demands.items()]
    if demands := rated.used.demands:
        if not rated.demands:
            notes.append(f"Your peak was {number(demands.month.kw)} kW, from {half_hour(demands.month.at)}.")
        if demands.is_estimated:
            notes.append("Demand is an estimate: it comes from hourly readings, not half-hourly ones.")
    if rated.metering_factor != 1:
        factor = number(round(rated.metering_factor, 6))
        notes.append(f"Your readings are multiplied by {factor}, to allow for a transformer's losses.")
    if rated.tariff.rate_code.net_billing:
        notes.append(f"You took {energy(rated.used.delivered_wh)} and sent {energy(rated.used.received_wh)} back.")
    return notes + [
        f"{line.description} of {number(line.quantity)} kWh earned {dollars(line.amount)}, "
        f"at {unit_price(line.price)} a kWh, toward later energy charges."
        for line in rated.credit_earned
    ]
