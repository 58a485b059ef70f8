from datetime import timedelta

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.customers.access import CustomerRequest, account_page, needs
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.forms import posted, refusals_shown_on
from accounts.periods import spell
from accounts.refusals import Refusal
from billing.collections.extensions import ExtensionOffer, extend, offer_extension


def days_field(offer: ExtensionOffer) -> forms.TypedChoiceField:
    days = {count: offer.due_date + timedelta(days=count) for count in range(1, offer.most_days + 1)}
    choices = [(count, f"{day:%A}, {spell(day)}") for count, day in days.items()]
    return forms.TypedChoiceField(label=_("New due date"), choices=choices, coerce=int, initial=offer.most_days)


@account_page
@needs(Power.PAY)
def extension(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    today = timezone.localdate()
    try:
        offer = offer_extension(account, today)
    except Refusal as refusal:
        if refusal.code not in ("past_due", "extended_lately"):
            raise
        context = {
            "message": refusal.message,
            "link": account.url("agreement"),
            "link_text": _("See a payment agreement"),
        }
        return render(request, "refused.html", context, status=422)

    form = forms.Form(posted(request))
    form.fields["days"] = days_field(offer)
    if form.is_valid():
        with refusals_shown_on(form):
            made = extend(account, form.cleaned_data["days"], request.user, today)
            messages.success(request, _("Done. Your bill is now due on %(date)s.") % {"date": spell(made.to_date)})
            return redirect(account.url("payments"))
    return render(request, "payments/extension.html", {"form": form, "offer": offer})
