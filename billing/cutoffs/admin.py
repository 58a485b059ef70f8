from datetime import date

from django import forms
from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.forms import DayField
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from accounts.weather.models import WeatherArea
from accounts.work import enqueue
from billing.cutoffs import conditions, orders
from billing.cutoffs.models import CutOff, Forecast, Moratorium, ServiceOrder
from billing.cutoffs.outlook import outlook
from billing.cutoffs.tasks import fetch_weather


@admin.register(CutOff)
class CutOffAdmin(RecordAdmin[CutOff]):
    list_display = ["notice_date", "account", "amount", "mailed_date", "disconnected_date", "closed_date", "outcome"]
    list_select_related = ["account", "letter__batch"]
    list_filter = [("closed_date", admin.EmptyFieldListFilter), ("disconnected_date", admin.EmptyFieldListFilter)]
    search_fields = ["account__number__exact"]
    account_panel = ("notice_date", "amount", "mailed_date", "disconnected_date", "outcome")


def _cut_off(account: ServiceAccount, today: date) -> list[tuple[str, object]]:
    told = outlook(account, today)
    return [("The customer is told", f"{told.headline}. {told.detail}")] if told else []


ServiceAccountAdmin.summaries.append(_cut_off)


@admin.register(ServiceOrder)
class ServiceOrderAdmin(RecordAdmin[ServiceOrder]):
    list_display = ["__str__", "account", "created_at", "status", "note"]
    list_select_related = ["account"]
    list_filter = ["status", "action"]
    search_fields = ["account__number__exact"]
    account_panel = ("created_at", "action", "status", "note")


@ServiceOrderAdmin.offers
class Release(Operation):
    title = "Release to the field"
    route = "release-to-the-field"
    permission = "billing.change_serviceorder"
    explanation = "Every protection is checked again. A released cut-off must be done today."

    @classmethod
    def applies_to(cls, subject: ServiceOrder) -> bool:
        return subject.status == ServiceOrder.Status.WAITING

    def perform(self) -> str:
        orders.release(self.subject, self.by, timezone.now())
        return "The order is released."


@ServiceOrderAdmin.offers
class Confirm(Operation):
    title = "Confirm that it was done"
    route = "confirm-that-it-was-done"
    permission = "billing.change_serviceorder"
    method = forms.ChoiceField(label="How", choices=orders.METHODS, widget=forms.RadioSelect)
    after_hours = forms.BooleanField(label="The customer asked to be reconnected after hours", required=False)

    @classmethod
    def applies_to(cls, subject: ServiceOrder) -> bool:
        may_be_done = subject.released_at or subject.action == ServiceOrder.Action.RECONNECT
        return bool(may_be_done) and subject.status != ServiceOrder.Status.DONE

    def perform(self) -> str:
        orders.confirm(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return "It is recorded, and the customer has been told."


@admin.register(Forecast)
class ForecastAdmin(RecordAdmin[Forecast]):
    list_display = ["date", "covers", "source", "low_f", "heat_index_f", "doubt"]
    fields = ["date", "covers", "source", "obtained_date", "low_f", "heat_index_f", "doubt"]
    list_select_related = ["area"]
    list_filter = ["source", "area"]

    def covers(self, forecast: Forecast) -> str:
        return str(forecast.area or "All areas")


@ForecastAdmin.offers
class FetchWeather(Operation):
    title = "Fetch the weather now"
    route = "fetch-the-weather-now"
    permission = "billing.add_forecast"
    explanation = "This asks the National Weather Service about every area, as beat does each half hour."
    on_list = True

    def perform(self) -> HttpResponse:
        enqueue(fetch_weather)
        return redirect("admin:accounts_weatherarea_changelist")


@ForecastAdmin.offers
class EnterForecast(Operation):
    title = "Enter the forecast"
    route = "enter-the-forecast"
    permission = "billing.add_forecast"
    explanation = (
        "It counts beside the National Weather Service's: if either is too cold or hot, no home is cut off. "
        "It can allow cut-offs only if it is entered on its own day."
    )
    on_list = True
    day = DayField(initial=timezone.localdate)
    area = forms.ModelChoiceField(WeatherArea.objects.all(), required=False, empty_label="All areas")
    low_f = forms.DecimalField(label="Lowest temperature in the next 24 hours, °F", decimal_places=1)
    heat_index_f = forms.DecimalField(label="Highest heat index, °F", decimal_places=1)

    def perform(self) -> str:
        return f"{conditions.enter_forecast(by=self.by, today=self.today, **self.cleaned_data)} is saved."


@admin.register(Moratorium)
class MoratoriumAdmin(RecordAdmin[Moratorium]):
    list_display = ["first_date", "last_date", "reason"]


@MoratoriumAdmin.offers
class Declare(Operation):
    title = "Declare a moratorium"
    route = "declare-a-moratorium"
    permission = "billing.add_moratorium"
    explanation = "Nobody is cut off on these days."
    on_list = True
    first_date = DayField(initial=timezone.localdate)
    last_date = DayField()
    reason = forms.CharField(max_length=300)

    def perform(self) -> Moratorium:
        return conditions.declare_moratorium(by=self.by, today=self.today, **self.cleaned_data)


@MoratoriumAdmin.offers
class Lift(Operation):
    title = "Lift it"
    route = "lift-it"
    permission = "billing.add_moratorium"
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Moratorium) -> bool:
        return subject.last_date > timezone.localdate()

    def perform(self) -> HttpResponse:
        conditions.lift_moratorium(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return redirect("admin:billing_moratorium_changelist")
