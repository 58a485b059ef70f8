from collections.abc import Callable
from decimal import Decimal

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.customers.access import CustomerRequest, account_page, needs
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.figures import dollars
from accounts.forms import from_query, posted, refusals_shown_on
from accounts.periods import spell
from billing.agreements import agreeing, renegotiating
from billing.agreements.models import Agreement
from billing.tariffs.library import terms_on


class OfferQuery(forms.Form):
    instalments = forms.IntegerField(required=False)


class AcceptForm(forms.Form):
    instalments = forms.IntegerField(widget=forms.HiddenInput)
    amount = forms.DecimalField(widget=forms.HiddenInput)
    accept = forms.BooleanField(label="I accept this agreement")


@account_page
@needs(Power.PAY)
def agreement(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    today = timezone.localdate()
    if active := agreeing.active_agreement(account):
        context = {
            "agreement": active,
            "down_payment_owed": agreeing.down_payment_owed(active),
            "may_renegotiate": request.rights.may_pay and renegotiating.may_renegotiate(account, today),
        }
        return render(request, "payments/agreement.html", context)

    def accept(instalments: int, amount: Decimal) -> Agreement:
        return agreeing.accept(account, instalments, amount, request.user, today)

    offer = agreeing.offer(account, from_query(OfferQuery, request)["instalments"], today)
    return _offer_page(request, offer, accept)


@account_page
@needs(Power.PAY)
def renegotiate(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    today = timezone.localdate()

    def accept(instalments: int, amount: Decimal) -> Agreement:
        return renegotiating.renegotiate(account, instalments, request.user, today, amount=amount)

    offer = renegotiating.offer_new_terms(account, from_query(OfferQuery, request)["instalments"], today)
    return _offer_page(request, offer, accept)


def _offer_page(
    request: CustomerRequest, offer: Agreement, accept: Callable[[int, Decimal], Agreement]
) -> HttpResponse:
    form = AcceptForm(posted(request), initial={"instalments": offer.instalment_count, "amount": offer.amount})
    if form.is_valid():
        with refusals_shown_on(form):
            made = accept(form.cleaned_data["instalments"], form.cleaned_data["amount"])
            messages.success(request, _next_step(made))
            return redirect(made.account.url("agreement"))
    counts = range(1, terms_on(offer.start_date).most_instalments + 1)
    return render(request, "payments/agreement.html", {"agreement": offer, "form": form, "counts": counts})


def _next_step(made: Agreement) -> str:
    if not made.down_payment:
        return _("Agreed. The first installment is on your next bill.")
    figures = {"amount": dollars(made.down_payment), "date": spell(made.down_payment_date)}
    return _("Agreed. Now pay %(amount)s by %(date)s.") % figures
