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
from billing.autopay import enrolling
from billing.autopay.models import Autopay
from billing.payments.models import ONLINE_METHODS


class AutopayForm(forms.Form):
    method = forms.ChoiceField(label="Draw from", choices=ONLINE_METHODS, initial="bank", widget=forms.RadioSelect)
    authorize = forms.BooleanField()


@account_page
@needs(Power.PAY)
def autopay(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    form = AutopayForm(posted(request))
    form.fields["authorize"].label = enrolling.authorization()
    if form.is_valid():
        with refusals_shown_on(form):
            started = enrolling.start_autopay(account, form.cleaned_data["method"], request.user, timezone.localdate())
            return redirect("setup_method", started.saved_method.token)
    context = {
        "form": form,
        "autopay": enrolling.active_autopay(account),
        "trouble": enrolling.trouble_with_autopay(account, timezone.localdate()),
        "is_pending": account.autopays.filter(status=Autopay.Status.PENDING).exists(),
        "next_draft": account.autopay_drafts.filter(is_done=False).order_by("draft_date").first(),
    }
    return render(request, "payments/autopay.html", context)


@account_page
@require_POST
def cancel(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    enrolling.cancel_autopay(account, request.user, timezone.localdate())
    messages.success(request, "Autopay is off. Please pay your bills yourself from now on.")
    return redirect(account.url("payments"))
