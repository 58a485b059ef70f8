"""What an option costs today, and what that comes to for one customer."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.figures import unit_price
from accounts.periods import Month
from accounts.quantities import in_kwh, per_kwh
from accounts.refusals import Refusal
from accounts.sentences import Quantity, Unit, say, together
from accounts.usage.readings import kwh
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import current_book
from programs.gect.models import GreenPlusPrice, GreenSubscription
from programs.gect.options import BLOCK_WH, Option
from programs.gect.usage import yearly_use_wh

SCHEDULE = "GECT"


class Price(NamedTuple):
    option: Option
    charge: Decimal
    fuel_credit: Decimal = ZERO
    is_illustration: bool = False

    def __str__(self) -> str:
        return self.in_words

    @property
    def in_words(self) -> str:
        charge = self.charge.normalize()
        if self.option == Option.B:
            price = Quantity(charge, Unit.DOLLARS, unit_price(charge))
            text = say(_("%(block_price)s a block of %(block_size)s"), block_price=price, block_size=in_kwh(BLOCK_WH))
        elif self.option == Option.D:
            told = _("%(price)s a kWh, less a fuel credit that is now %(fuel_credit)s")
            text = say(told, price=per_kwh(charge), fuel_credit=per_kwh(self.fuel_credit.normalize()))
        else:
            text = say(_("%(price)s a kWh"), price=per_kwh(charge))
        return together([text, _("(made-up figures, as an illustration)")]) if self.is_illustration else text

    def monthly(self, amount: int, yearly_wh: int) -> Decimal:
        """Before tax, in an average month."""
        quantity = amount if self.option == Option.B else kwh(yearly_wh) * amount / 100 / 12
        return cents(quantity * (self.charge - self.fuel_credit))


def plus_price(newest_first: Iterable[GreenPlusPrice], account: ServiceAccount, month: Month) -> GreenPlusPrice | None:
    level = account.premises.service_level
    return next((row for row in newest_first if row.service_level == level and row.first_month <= str(month)), None)


def price_today(account: ServiceAccount, option: Option, today: date) -> Price:
    if option != Option.D:
        return Price(option, current_book().item(SCHEDULE, option, Month.of(today)).known_price)
    if not (entered := plus_price(GreenPlusPrice.objects.all(), account, Month.of(today))):
        raise Refusal(
            "unknown_price",
            f"Option D's price and fuel credit at service level {account.premises.service_level} are not in the "
            "tariff. It opens once our staff have entered them.",
        )
    return Price(option, entered.price, entered.fuel_credit, entered.is_illustration)


def own_price(subscription: GreenSubscription, today: date) -> Price:
    price = price_today(subscription.account, subscription.kind, today)
    if subscription.locked_price is not None and subscription.is_in_first_term(today):
        return price._replace(charge=subscription.locked_price)
    return price


def monthly_cost(subscription: GreenSubscription, today: date) -> Decimal:
    return own_price(subscription, today).monthly(subscription.amount, yearly_use_wh(subscription.account, today))
