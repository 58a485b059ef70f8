from uuid import UUID

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.forms import posted, refusals_shown_on
from accounts.refusals import Refusal
from accounts.sharing import inviting
from accounts.sharing.models import Share


class InviteForm(forms.Form):
    email = forms.EmailField(label="Their email", max_length=254)
    access = forms.ChoiceField(
        label="What they may do", choices=Share.Access.choices, widget=forms.RadioSelect, initial="view"
    )


@account_page
def sharing(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    inviting.require_owner(account, request.user)
    form = InviteForm(posted(request))
    if form.is_valid():
        with refusals_shown_on(form):
            share = inviting.invite(account, by=request.user, now=timezone.now(), **form.cleaned_data)
            messages.success(request, f"We have invited {share.email}.")
            return redirect(account.url("sharing"))
    return render(request, "sharing/sharing.html", {"form": form, "shares": inviting.shares_of(account)})


@account_page
@require_POST
def revoke(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    inviting.require_owner(account, request.user)
    inviting.revoke(share := get_object_or_404(account.shares, pk=id), request.user, timezone.localdate())
    messages.success(request, f"{share.email} no longer has access.")
    return redirect(account.url("sharing"))


@login_required
def accept(request: CustomerRequest, token: UUID) -> HttpResponse:
    try:
        if request.method == "POST":
            return redirect(inviting.accept(request.user, token, timezone.localdate()))
        return render(
            request,
            "sharing/accept.html",
            {"share": inviting.invitation_for(request.user, token, timezone.localdate())},
        )
    except Refusal as refusal:
        return render(request, "refused.html", {"message": refusal.message}, status=422)
