from decimal import Decimal
from typing import Any

from django import forms
from django.utils import timezone

from accounts.customers.admin import ServiceAccountAdmin
from accounts.figures import dollars, unit_price
from accounts.forms import MoneyField
from accounts.periods import Month
from accounts.staff.operations import Operation, reason_field
from billing.fees import charging
from billing.rating.schedules import Item, PriceList
from billing.tariffs.library import current_book

AT_COST = {"supplies": "Supplies and expenses", "repairs": "Repairs", "energy": "Unmetered energy, estimated"}


def items(per: str) -> dict[str, Item]:
    sheet = current_book().version("SC", Month.of(timezone.localdate()))
    return {code: item for code, item in sheet.items.items() if item.per == per} if isinstance(sheet, PriceList) else {}


@ServiceAccountAdmin.offers
class ChargeFee(Operation):
    title = "Charge a fee"
    route = "charge-a-fee"
    permission = "billing.charge_fee"
    explanation = (
        "Charge no meter test that finds the meter out of tolerance, and no re-read that finds an error or is the "
        "first in twelve months. The first inaccessible equipment fee becomes a free notice."
    )
    code = forms.ChoiceField(
        label="Fee",
        choices=lambda: [(code, f"{item.name}, {dollars(item.known_price)}") for code, item in items("each").items()],
    )
    reason = reason_field()

    def perform(self) -> str:
        entry = charging.charge_service_fee(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return f"{dollars(entry.amount)} is charged." if entry else "The customer has been sent the one free notice."


@ServiceAccountAdmin.offers
class ChargeTampering(Operation):
    title = "Charge for tampering"
    route = "charge-for-tampering"
    permission = "billing.add_ledgerentry"
    explanation = "Enter hours for whoever and whatever took part. A vehicle is charged for at least one."

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        figure: dict[str, Any] = {"required": False, "min_value": 0, "max_digits": 7}
        self.rates = items("hour")
        for code, item in self.rates.items():
            label = f"{item.name}, at {unit_price(item.known_price)} an hour"
            self.fields[code] = forms.DecimalField(label=label, decimal_places=2, **figure)
        self.fields["miles"] = forms.DecimalField(decimal_places=1, **figure)
        self.fields["mileage_rate"] = forms.DecimalField(label="IRS rate, dollars a mile", decimal_places=3, **figure)
        for name, label in AT_COST.items():
            self.fields[name] = MoneyField(label=f"{label}, in dollars", required=False, min_value=0)
        self.fields["reason"] = reason_field()

    def perform(self) -> str:
        given = self.cleaned_data
        work = charging.Tampering(
            hours={code: given[code] for code in self.rates if given[code]},
            miles=given["miles"] or Decimal(0),
            mileage_rate=given["mileage_rate"],
            at_cost={label: given[name] for name, label in AT_COST.items() if given[name]},
        )
        entry = charging.charge_tampering(self.subject, work, self.by, given["reason"], self.today)
        return f"{dollars(entry.amount)} is charged."


@ServiceAccountAdmin.offers
class SpecialMetering(Operation):
    title = "Start or end special metering"
    route = "start-or-end-special-metering"
    permission = "billing.charge_fee"
    explanation = "While it runs, the special meter fee goes on every bill."
    reason = reason_field()

    def perform(self) -> str:
        runs = charging.toggle_special_metering(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return f"Special metering has {'started' if runs else 'ended'}."
