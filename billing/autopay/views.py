from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.customers.access import CustomerRequest, account_page, needs, require_power
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.forms import posted, refusals_shown_on
from billing.autopay import enrolling
from billing.autopay.drafting import next_draft
from billing.autopay.models import Autopay
from billing.payments.models import ONLINE_METHODS
from billing.payments.payers import Person, is_holders_method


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
    person = Person(request.user, account, request.rights)
    active = enrolling.active_autopay(account)
    pending = account.autopays.filter(status=Autopay.Status.PENDING).select_related("saved_method")
    context = {
        "form": form,
        "autopay": active,
        "source": active and enrolling.source_in_words(person, active),
        "may_stop": active and enrolling.may_stop(person, active),
        "is_limited": active and not is_holders_method(active.saved_method, account, timezone.localdate()),
        "why_not_start": enrolling.why_not_start(person, active),
        "trouble": enrolling.trouble_with_autopay(account, timezone.localdate(), person),
        "is_pending": any(person.owns(each.saved_method) for each in pending),
        "next_draft": next_draft(account),
    }
    return render(request, "payments/autopay.html", context)


def require_own_or_power_to_pay(person: Person) -> None:
    """Someone who can now only view the account can still stop their own autopay."""
    if not enrolling.stoppable_by(person):
        require_power(person.rights, Power.PAY)


@account_page
@needs(Power.PROTECT)
@require_POST
def cancel(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    require_own_or_power_to_pay(Person(request.user, account, request.rights))
    enrolling.cancel_autopay(account, request.user, timezone.localdate())
    if enrolling.active_autopay(account):
        messages.success(request, _("Your set-up is canceled. The autopay that was already on goes on as it was."))
    else:
        messages.success(request, _("Autopay is off. Please pay your bills yourself from now on."))
    return redirect(account.url("payments"))
