from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.forms import from_query, posted, refusals_shown_on
from accounts.periods import spell
from billing.agreements import agreeing
from billing.tariffs.library import terms_on


class OfferQuery(forms.Form):
    instalments = forms.IntegerField(required=False)


class AcceptForm(forms.Form):
    instalments = forms.IntegerField(widget=forms.HiddenInput)
    amount = forms.DecimalField(widget=forms.HiddenInput)
    accept = forms.BooleanField(label="I accept this agreement")


@account_page
def agreement(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    today = timezone.localdate()
    if active := agreeing.active_agreement(account):
        context = {"agreement": active, "down_payment_owed": agreeing.down_payment_owed(active)}
        return render(request, "payments/agreement.html", context)
    offer = agreeing.offer(account, from_query(OfferQuery, request)["instalments"], today)
    form = AcceptForm(posted(request), initial={"instalments": offer.instalment_count, "amount": offer.amount})
    if form.is_valid():
        with refusals_shown_on(form):
            given = form.cleaned_data
            made = agreeing.accept(account, given["instalments"], given["amount"], request.user, today)
            messages.success(
                request, f"Agreed. Now pay {dollars(made.down_payment)} by {spell(made.down_payment_date)}."
            )
            return redirect(account.url("agreement"))
    counts = range(1, terms_on(today).most_instalments + 1)
    return render(request, "payments/agreement.html", {"agreement": offer, "form": form, "counts": counts})
