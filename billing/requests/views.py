from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy

from accounts.customers.access import CustomerRequest, account_page, needs
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.forms import posted, refusals_shown_on
from billing.cutoffs.notices import CONSUMER_SERVICES_PHONE
from billing.requests import handling
from billing.requests.advances import holding
from billing.requests.advances import steps as advances
from billing.requests.models import Advance, ServiceRequest

Kind = ServiceRequest.Kind


class MessageForm(forms.Form):
    text = forms.CharField(
        label="Your message", max_length=handling.LONGEST_MESSAGE, widget=forms.Textarea({"rows": 4})
    )


class ExtensionForm(MessageForm):
    feet = forms.IntegerField(label="Feet from the nearest line", min_value=1, max_value=handling.MOST_FEET)
    monthly_kwh = forms.IntegerField(
        label="Expected kWh a month", min_value=1, max_value=handling.MOST_MONTHLY_KWH, initial=1100
    )


class AcceptForm(forms.Form):
    amount = forms.DecimalField(widget=forms.HiddenInput)
    accept = forms.BooleanField(label=gettext_lazy("I accept this quote"))


@account_page
def service(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    context = {
        "kinds": Kind.choices,
        "page": Paginator(account.requests.all(), 20).get_page(request.GET.get("page")),
        "is_closed": timezone.localdate() >= account.service.end,
    }
    return render(request, "service/service.html", context)


@account_page
@needs(Power.PAY)
def new_request(request: CustomerRequest, account: ServiceAccount, kind: str) -> HttpResponse:
    if kind not in Kind.values:
        raise Http404
    form = (ExtensionForm if kind == Kind.LINE_EXTENSION else MessageForm)(posted(request))
    form.fields["text"].label = "Tell us what, and where"
    if form.is_valid():
        with refusals_shown_on(form):
            return redirect(
                handling.open_request(account, kind, by=request.user, now=timezone.now(), **form.cleaned_data)
            )
    told = handling.what_to_know(account, kind, timezone.localdate())
    return render(request, "service/new_request.html", {"form": form, "kind": Kind(kind), "told": told})


@account_page
def one_request(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    shown = get_object_or_404(account.requests, pk=id)
    form = MessageForm(posted(request))
    if "cancel" in request.POST:
        handling.cancel(shown, request.user)
        messages.success(request, "It is cancelled.")
        return redirect(shown)
    if form.is_valid():
        handling.write(shown, form.cleaned_data["text"], request.user, timezone.now())
        return redirect(shown)
    advance = shown.advance
    context = {"shown": shown, "form": form, "advance": advance, "commission_phone": CONSUMER_SERVICES_PHONE}
    if advance and advance.unpaid:
        context |= {"how_to_pay": holding.how_to_pay(advance), "to_pay": holding.amount_to_pay(advance)}
    return render(request, "service/request.html", context)


@account_page
@needs(Power.HOLD)
def accept_advance(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    shown = get_object_or_404(account.requests, pk=id)
    advance = shown.advance
    if advance is None or advance.stage != Advance.Stage.QUOTED:
        return redirect(shown)
    form = AcceptForm(posted(request), initial={"amount": advance.amount})
    if form.is_valid():
        # A refusal gets a page of its own, so that a changed amount is looked at afresh.
        advances.accept(shown, request.user, timezone.localdate(), amount=form.cleaned_data["amount"])
        return redirect(shown)
    context = {"shown": shown, "advance": advance, "form": form, "terms": advances.terms_of_advances()}
    return render(request, "service/accept_advance.html", context)
