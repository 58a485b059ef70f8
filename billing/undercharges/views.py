from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.customers.access import CustomerRequest, account_page, needs
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.figures import dollars
from accounts.forms import posted, refusals_shown_on
from billing.agreements.models import split
from billing.undercharges.repaying import running_plans
from billing.undercharges.spreading import FEWEST_MONTHS, Offer, offer_for, spread


class SpreadForm(forms.Form):
    months = forms.IntegerField(label=gettext_lazy("Pay it over"))
    amount = forms.DecimalField(widget=forms.HiddenInput)

    def show(self, offer: Offer) -> None:
        self.initial = {"months": offer.most_months, "amount": offer.amount}
        choice = _("%(months)s months of about %(part)s")
        choices = [
            (months, choice % {"months": months, "part": dollars(split(offer.amount, months)[0])})
            for months in range(FEWEST_MONTHS, offer.most_months + 1)
        ]
        self.fields["months"].widget = forms.Select(choices=choices)


@account_page
@needs(Power.PAY)
def undercharge(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    form = SpreadForm(posted(request))
    if form.is_valid():
        with refusals_shown_on(form):
            spread(account, by=request.user, today=timezone.localdate(), **form.cleaned_data)
            messages.success(request, _("The undercharge is spread out."))
            return redirect(account.url("payments"))
    offer = offer_for(account)
    if offer:
        form.show(offer)
    return render(request, "payments/undercharge.html", {"offer": offer, "form": form, "plans": running_plans(account)})
