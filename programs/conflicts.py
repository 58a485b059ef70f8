"""What cannot go together. Each pair is stated once, and whichever comes second is refused.

Both sides ask while they hold the account's lock, so two requests at once cannot both get through.
"""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.refusals import Refusal
from billing import hooks
from billing.agreements.agreeing import active_agreement
from billing.autopay.models import Autopay
from billing.deposits.requiring import open_deposit
from billing.enrollment.eligibility import Choices
from billing.rating.rates import Rate
from billing.tariffs.library import current_book
from programs.base import PROGRAMS

# A program's slug, or one of billing's traits.
CONFLICTS = {
    ("powerpay", "amp"): "PowerPay cannot be combined with the Average Monthly Payment plan.",
    ("powerpay", "medical"): "PowerPay is not for a home where someone's life depends on electricity.",
    ("powerpay", "non-standard-meter"): "PowerPay needs a digital meter, so it cannot go with a non-standard one.",
    ("powerpay", "postpaid_rate"): "PowerPay is only for home rates and the small business rate, with no generation.",
    ("powerpay", "generation"): "PowerPay is not for a site with its own generator.",
    ("generation", "rate_without_generation"): "A generator cannot run on an unmetered or public charging rate.",
    # Sheet 54-1.
    ("generation", "standby"): "Standby service is not for a generator that sells to us or is net billed.",
    ("generation", "non-standard-meter"): "A generator needs a digital meter, to record what it sends out.",
    ("powerpay", "autopay"): "Autopay pays bills, and PowerPay has none.",
    ("powerpay", "agreement"): "PowerPay repays old debt from top-ups, in place of a payment agreement.",
    ("powerpay", "deposit"): "No deposit is asked on PowerPay.",
    ("non-standard-meter", "time_of_day"): "A non-standard meter cannot record demand or the time of day.",
}


def has_trait(account: ServiceAccount, trait: str, today: date) -> bool:
    if trait in PROGRAMS:
        return PROGRAMS[trait] in hooks.concerned_with(account) and PROGRAMS[trait].is_on(account, today)
    match trait:
        case "autopay":
            return account.autopays.exclude(status=Autopay.Status.CANCELLED).exists()
        case "agreement":
            return active_agreement(account) is not None
        case "deposit":
            return open_deposit(account) is not None
    with suppress(Refusal):  # An account with no rate has none of a rate's traits.
        choices = Choices(current_book(), account, today)
        codes = [choices.current_code, *([choices.pending.rate_code] if choices.pending else [])]
        return any(trait in Rate.traits(*choices.book.rate(code, choices.month)) for code in codes)
    return False


@hooks.register
class Conflicts(hooks.Hooks):
    def objections(self, account: ServiceAccount, trait: str, today: date) -> Iterable[Refusal]:
        gives_way = PROGRAMS[trait].displaces if trait in PROGRAMS else ()
        for pair, why in CONFLICTS.items():
            if (
                trait in pair
                and (other := pair[pair[0] == trait]) not in gives_way
                and has_trait(account, other, today)
            ):
                yield Refusal(f"conflicts_with_{other.replace('-', '_')}", f"{why} The other has to end first.")
