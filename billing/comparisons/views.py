from dataclasses import asdict
from functools import cache

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from accounts.customers.access import CustomerRequest, account_page, needs
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.forms import posted, refusals_shown_on
from accounts.periods import spell
from accounts.refusals import Refusal
from accounts.remembering import only_reading
from billing.comparisons.comparison import compare_rates
from billing.comparisons.what_if import MOST_CAR_MILES, Habits, since_the_switch, what_if
from billing.enrollment import switching
from billing.enrollment.eligibility import Choices
from billing.quotes.charts import comparison_chart
from billing.tariffs.library import current_book


class SwitchForm(forms.Form):
    vehicle = forms.CharField(label="Your electric vehicle's make and model", max_length=100)
    leave_for_good = forms.BooleanField(label="I understand that I can never return to my present rate")
    accept = forms.BooleanField(label="I accept these terms")


def _slider(label: str, most: int, step: int) -> forms.IntegerField:
    widget = forms.NumberInput({"type": "range", "step": step})
    return forms.IntegerField(label=label, min_value=0, max_value=most, widget=widget)


class HabitsForm(forms.Form):
    shift_percent = _slider("Shift this share of on-peak use to other hours", 100, 5)
    car_miles = _slider("Add an electric car, in miles a month", MOST_CAR_MILES, 100)
    charging = forms.ChoiceField(
        label="Charge it", choices={"night": "At night", "evening": "In the evening"}, widget=forms.RadioSelect
    )
    gect_percent = _slider("Add green energy", 100, 5)


@cache
def _untouched_form() -> str:
    """The same for everyone, and slower to draw than the year is to price."""
    return str(HabitsForm(asdict(Habits())))


def _what_if(request: CustomerRequest, choices: Choices) -> dict[str, object]:
    form = HabitsForm(asdict(Habits()) | request.GET.dict()) if request.GET else None
    if form and not form.is_valid():
        return {"habits_form": form, "refusal": "Those figures are out of range."}
    habits, shown = Habits(**form.cleaned_data) if form else Habits(), form or _untouched_form
    try:
        return {"habits_form": shown, "habits": habits, "repriced": what_if(choices, habits)}
    except Refusal as refusal:
        return {"habits_form": shown, "refusal": refusal.message}


@account_page
@only_reading()
def rates(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    choices = Choices(current_book(), account, timezone.localdate())
    if request.htmx:
        return render(request, "enrollment/what_if_results.html", _what_if(request, choices))
    comparison = compare_rates(choices)
    quotes = [compared.quote for compared in comparison.priced if compared.quote]
    context = {
        "choices": choices,
        "comparison": comparison,
        "chart": comparison_chart(quotes) if quotes else None,
        "hindsight": since_the_switch(choices),
        **_what_if(request, choices),
    }
    return render(request, "enrollment/rates.html", context)


@account_page
@needs(Power.MANAGE)
def switch(request: CustomerRequest, account: ServiceAccount, code: str) -> HttpResponse:
    today = timezone.localdate()
    choices = Choices(current_book(), account, today)
    option = switching.check_switch(choices, code)
    form = SwitchForm(posted(request))
    if not option.needs_vehicle:
        del form.fields["vehicle"]
    if not choices.current.rate.closed_since:
        del form.fields["leave_for_good"]
    if form.is_valid():
        with refusals_shown_on(form):
            del form.cleaned_data["accept"]
            enrollment = switching.switch_rate(account, code, request.user, today, **form.cleaned_data)
            messages.success(request, f"Done. You move to {option.rate_code.name} on {spell(enrollment.start_date)}.")
            return redirect(account.url("rates"))
    comparison = compare_rates(choices)
    context = {
        "form": form,
        "choices": choices,
        "option": option,
        "comparison": comparison,
        "saving": next(compared.saving for compared in comparison.rates if compared.option == option),
        "stay_end_date": switching.stay_end_date(choices, option),
    }
    return render(request, "enrollment/switch.html", context)


@account_page
@require_POST
def cancel_switch(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    switching.cancel_switch(account, request.user, timezone.localdate())
    messages.success(request, "The change is cancelled. Your rate stays as it is.")
    return redirect(account.url("rates"))
