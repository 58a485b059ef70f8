from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from accounts.customers.access import CustomerRequest, account_page, needs
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.forms import MoneyField, posted, refusals_shown_on
from billing.disputes import disputing
from billing.disputes.models import Dispute


class DisputeForm(forms.Form):
    amount = MoneyField(label="How much of it do you dispute, in dollars?")
    complaint = forms.CharField(label="What is wrong?", max_length=2000, widget=forms.Textarea({"rows": 4}))


@account_page
@needs(Power.MANAGE)
def dispute(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    bill = get_object_or_404(account.bills, pk=id)
    disputing.check_disputable(bill)
    form = DisputeForm(posted(request))
    if form.is_valid():
        with refusals_shown_on(form):
            opened = disputing.open_dispute(bill, by=request.user, today=timezone.localdate(), **form.cleaned_data)
            messages.success(request, disputing.standing_of(opened))
            return redirect(bill)
    return render(request, "disputes/dispute.html", {"form": form, "bill": bill})


@account_page
@require_POST
def withdraw(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    opened = get_object_or_404(account.disputes, bill=id)
    disputing.close_dispute(opened, Dispute.Status.WITHDRAWN, "", request.user, timezone.localdate())
    messages.success(request, "Your dispute is withdrawn.")
    return redirect(opened.bill)
