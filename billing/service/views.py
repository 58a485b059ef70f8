from uuid import UUID

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.forms import DayField, posted, refusals_shown_on
from accounts.logins.models import User
from accounts.periods import spell
from accounts.refusals import Refusal
from accounts.sharing.inviting import require_owner
from billing.service import displacing, objecting, starting, stopping
from billing.service.models import Application, Displacement


class StartForm(forms.Form):
    name = forms.CharField(label="Name for the account", max_length=120)
    street = forms.CharField(label="Street address", max_length=120, help_text="With any apartment number.")
    zip_code = forms.RegexField(
        r"\A[0-9]{5}(-[0-9]{4})?\Z", label="ZIP code", strip=True, error_messages={"invalid": "Enter five digits."}
    )
    start_date = DayField(label="Start on")
    stop_date = DayField(label="Stop at the old address on")


class StopForm(forms.Form):
    stop_date = DayField(label="Stop on")
    mailing_address = forms.CharField(label="Where to send the final bill", max_length=200)


class ObjectionForm(forms.Form):
    words = forms.CharField(
        label=gettext_lazy("Anything that we should know"),
        max_length=objecting.LONGEST_OBJECTION,
        required=False,
        widget=forms.Textarea({"rows": 3}),
    )


def _apply(request: CustomerRequest, old: ServiceAccount | None) -> HttpResponse:
    form, terms = StartForm(posted(request)), []
    del form.fields["name" if old else "stop_date"]
    if form.is_valid():
        with refusals_shown_on(form):
            named = {"name": old.customer.name} if old else {}
            application = Application(user=request.user, moving_from=old, **named, **form.cleaned_data)
            today = starting.count_attempt(request.user, timezone.now())
            terms = starting.terms(application, today)
            if request.POST.get("seen") == " ".join(terms):
                starting.apply(application, today)
                messages.success(
                    request, application.answer or "We have your application. Its answer will be on this page."
                )
                return redirect(application.account or "start_service")
    latest = request.user.applications.select_related("account")[:5]
    applications = [(each, starting.may_call_off(each, timezone.localdate())) for each in latest]
    context = {"form": form, "terms": terms, "old": old, "applications": applications}
    return render(request, "service/start.html", context)


@login_required
def start(request: CustomerRequest) -> HttpResponse:
    return _apply(request, None)


@login_required
@require_POST
def call_off(request: CustomerRequest, id: int) -> HttpResponse:
    application = get_object_or_404(request.user.applications, pk=id)
    try:
        starting.call_off(application, timezone.localdate())
    except Refusal as refusal:
        messages.error(request, refusal.message)
    else:
        messages.success(request, _("It is called off."))
        if application.moving_from and application.moving_from.move_out_date:
            messages.warning(request, _("Your present service is still set to stop. You can keep it on here."))
            return redirect(application.moving_from.url("service"))
    return redirect("start_service")


@never_cache
def object_to_start(request: HttpRequest, token: UUID) -> HttpResponse:
    displacement = get_object_or_404(Displacement, token=token)
    today = timezone.localdate()
    form = ObjectionForm(posted(request))
    if form.is_valid():
        with refusals_shown_on(form):
            by = request.user if isinstance(request.user, User) else None
            objecting.object_to(displacement, form.cleaned_data["words"], by, today)
            return redirect(request.path)
    context: dict[str, object] = {"form": form, "displacement": displacement}
    if displacement.is_in_prospect(today):
        context["what_may_happen"] = displacing.what_may_happen(displacement)
        context["what_can_be_done"] = displacing.what_can_be_done(displacement, today)
        context["may_object"] = displacement.may_object(today)
    return render(request, "service/displacement.html", context)


@account_page
def move(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    require_owner(account, request.user)
    return _apply(request, account)


@account_page
def stop(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    require_owner(account, request.user)
    form, today = StopForm(posted(request)), timezone.localdate()
    if form.is_valid():
        with refusals_shown_on(form):
            stopping.stop_service(account, by=request.user, today=today, **form.cleaned_data)
            messages.success(request, f"Your service stops on {spell(form.cleaned_data['stop_date'])}.")
            return redirect(account.url("service"))
    return render(request, "service/stop.html", {"form": form, "terms": stopping.what_stopping_means(account, today)})


@account_page
@require_POST
def stay(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    stopping.stop_service(account, None, request.user, timezone.localdate())
    messages.success(
        request,
        _(
            "Your service carries on. Any new service that you started still stands. If you are not moving, "
            "call off that start too, and anything that moved to it comes back."
        ),
    )
    return redirect(account.url("service"))
