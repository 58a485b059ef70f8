from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.customers import claims
from accounts.customers.access import CustomerRequest, account_page, notices_for
from accounts.customers.contact import CONTACT_FIELDS, changeable_by, update_contact
from accounts.customers.models import ServiceAccount
from accounts.forms import posted, refusals_shown_on
from accounts.limits import client_address
from accounts.logins.two_step import has_two_step
from accounts.notices import addresses, texts
from accounts.sharing.revoking import live_shares


class AccountNumberForm(forms.Form):
    number = forms.CharField(
        label="Account number",
        max_length=20,
        help_text="Ten digits, at the top right of your bill.",
        widget=forms.TextInput({"inputmode": "numeric", "autocomplete": "off"}),
    )


class ClaimForm(AccountNumberForm):
    code = forms.CharField(
        max_length=20,
        help_text="On your bill or in our letter. It looks like 7KQ2M-X9TBD.",
        widget=forms.TextInput({"autocapitalize": "characters", "autocomplete": "off"}),
    )


class ContactForm(forms.ModelForm[ServiceAccount]):
    class Meta:
        model = ServiceAccount
        fields = CONTACT_FIELDS
        labels = {
            "paperless": "Go paperless: send me no paper bill",
            "notices_by": "Send my notices by",
            "wants_reminders": "Remind me a few days before a bill is due",
        }
        widgets = {"phone": forms.TelInput({"autocomplete": "tel"}), "notices_by": forms.RadioSelect}


@login_required
def claim(request: CustomerRequest) -> HttpResponse:
    form = ClaimForm(posted(request))
    if form.is_valid():
        with refusals_shown_on(form):
            number, code = form.cleaned_data["number"], form.cleaned_data["code"]
            account = claims.claim_account(request.user, number, code, client_address(request), timezone.now())
            messages.success(request, f"The account for {account.premises.street} is now linked to your login.")
            return redirect(account)
    return render(request, "customers/claim.html", {"form": form})


@login_required
def code_letter(request: CustomerRequest) -> HttpResponse:
    form = AccountNumberForm(posted(request))
    if form.is_valid():
        with refusals_shown_on(form):
            claims.request_code_letter(request.user, form.cleaned_data["number"], timezone.now())
            messages.success(request, "If that account is not yet online, we will mail a code to its mailing address.")
            return redirect("claim")
    return render(request, "customers/code_letter.html", {"form": form})


@account_page
def profile(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    # Before the form writes what was typed onto the account.
    dead_addresses = addresses.problems_of(account) if request.rights.sees_mailing_address else []
    form = ContactForm(posted(request), instance=account)
    form.fields["notices_by"].help_text = texts.terms()
    form.fields = {name: form.fields[name] for name in changeable_by(request.rights)}
    if form.is_valid():
        with refusals_shown_on(form):
            update_contact(account, request.user, **form.cleaned_data)
            messages.success(request, "Your details are saved.")
            return redirect(account.url("profile"))
    context = {
        "form": form,
        "dead_addresses": dead_addresses,
        "shares": live_shares(account).select_related("user").order_by("pk"),
        "two_step": has_two_step(request.user),
        "notices": notices_for(request.user, account)[:5],
    }
    return render(request, "customers/profile.html", context)


@account_page
@require_POST
def try_address_again(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    addresses.try_again(account, request.POST.get("channel", ""), request.user)
    messages.success(request, _("We will try it again with your next notice."))
    return redirect(account.url("profile"))
