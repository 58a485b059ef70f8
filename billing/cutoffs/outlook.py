"""What a customer under a cut-off notice needs to know: what will happen, when, and each way to prevent it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.periods import spell
from billing.agreements.agreeing import active_agreement, down_payment_owed
from billing.business_days import business_day_from
from billing.collections.debts import collectible
from billing.cutoffs import protections
from billing.cutoffs.cases import open_case, ways_to_prevent
from billing.cutoffs.models import ServiceOrder
from billing.hooks import Alert, Hold
from billing.payments.paying import SMALLEST
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on


@dataclass(frozen=True)
class Outlook:
    stage: str
    headline: str
    detail: str
    amount: Decimal
    earliest_date: date | None
    holds: list[Hold]
    ways: list[Alert]


def outlook(account: ServiceAccount, today: date) -> Outlook | None:
    if not (cut_off := open_case(account)):
        return None
    if cut_off.orders.filter(action=ServiceOrder.Action.RECONNECT, status__in=ServiceOrder.OPEN).exists():
        return Outlook("reconnecting", "We are reconnecting you", "It will be on within 24 hours.", ZERO, None, [], [])
    ways = ways_to_prevent(account, today)
    if cut_off.disconnected_date:
        agreement = active_agreement(account)
        amount = down_payment_owed(agreement) if agreement else collectible(account, today)
        if cut_off.is_prepaid:
            amount = max(protections.owed_under(cut_off, today), SMALLEST)
        detail = f"Pay {dollars(amount)} and we reconnect it within 24 hours. That is free if we can do it remotely."
        headline = f"Your service was cut off on {spell(cut_off.disconnected_date)}"
        return Outlook("disconnected", headline, detail, amount, None, [], ways)
    terms, amount = terms_on(today), max(protections.owed_under(cut_off, today), SMALLEST)
    earliest = business_day_from(max(cut_off.earliest_date(today), today))
    if holds := list(protections.holds(account, today)):
        detail = f"{dollars(amount)} is still owed, so service may be cut off once the hold ends."
        return Outlook("held", "Your cut-off is on hold", detail, amount, None, holds, ways)
    detail = (
        f"Pay {dollars(amount)} and the cut-off is cancelled at once. We cut off only on business days from 8 to 5, "
        "and "
        f"never a home when it is forecast below {terms.coldest_f}°F or to feel like {terms.hottest_f}°F or more."
    )
    when = "today" if earliest == today else f"from {earliest:%A}, {spell(earliest)}"
    return Outlook("noticed", f"Your electricity may be cut off {when}", detail, amount, earliest, [], ways)
