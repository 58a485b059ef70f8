from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from accounts.customers.access import CustomerRequest, account_page, needs
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.forms import posted, refusals_shown_on
from billing.keys import issuing
from billing.keys.api import MOST_DAYS
from billing.keys.models import LONGEST_NAME


class KeyForm(forms.Form):
    name = forms.CharField(
        label=gettext_lazy("Name"),
        help_text=gettext_lazy("Say what will use it, such as Home Assistant."),
        max_length=LONGEST_NAME,
    )


@account_page
@needs(Power.PROTECT)
def usage_keys(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    form = KeyForm(posted(request))
    made = None
    if form.is_valid():
        with refusals_shown_on(form):
            # There is no redirect, because the secret would have to be stored to survive one.
            made = issuing.make_key(account, request.user, form.cleaned_data["name"], timezone.now())
            form = KeyForm()
    context = {
        "form": form,
        "made": made,
        "barrier": issuing.barrier(request.rights),
        "keys": issuing.keys_for(account, request.user, request.rights),
        "address": f"{settings.SITE_URL}/api/v1/accounts/{account.number}/usage",
        "most_keys": issuing.MOST_KEYS,
        "most_days": MOST_DAYS,
        "uses_an_hour": issuing.USING.attempts,
    }
    return render(request, "keys/keys.html", context)


@account_page
@needs(Power.PROTECT)
@require_POST
def revoke(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    key = get_object_or_404(issuing.keys_for(account, request.user, request.rights), pk=id)
    issuing.revoke_key(key, request.user, timezone.localdate())
    messages.success(request, _("The key “%(name)s” no longer works.") % {"name": key.name})
    return redirect(account.url("usage_keys"))
