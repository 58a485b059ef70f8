from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.forms import posted, refusals_shown_on
from billing.deposits import requiring
from billing.deposits.models import CASH_OPTIONS
from billing.deposits.refund_terms import refund_terms
from billing.deposits.security import latest_security


class OptionForm(forms.Form):
    option = forms.ChoiceField(
        label="How would you like to pay it?",
        choices=[(option.value, option.label) for option in CASH_OPTIONS],
        widget=forms.RadioSelect,
    )


@account_page
def deposit(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    security = latest_security(account)
    latest = security.latest if security else None
    form = OptionForm(posted(request), initial={"option": latest and latest.option})
    if form.is_valid():
        with refusals_shown_on(form):
            chosen = requiring.choose_how_to_pay(
                account, form.cleaned_data["option"], request.user, timezone.localdate()
            )
            messages.success(request, "Saved.")
            return redirect(account.url("pay" if chosen.charged else "deposit"))
    context = {
        "deposit": latest,
        "security": security,
        "refund_terms": latest and refund_terms(latest),
        "form": form,
        "alternatives": requiring.alternatives(account),
    }
    return render(request, "payments/deposit.html", context)
