from uuid import UUID

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.forms import model_to_dict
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
from accounts.refusals import Refusal
from accounts.sentences import say, together
from accounts.sharing import inviting, revoking
from accounts.sharing.models import Share


class AccessForm(forms.Form):
    access = forms.ChoiceField(
        label=gettext_lazy("What they may do"), choices=Share.Access.choices, widget=forms.RadioSelect, initial="view"
    )
    sees_medical = forms.BooleanField(label=gettext_lazy("Let them see my medical facts and files"), required=False)
    sees_mailing_address = forms.BooleanField(label=gettext_lazy("Let them see where my mail goes"), required=False)


class InviteForm(AccessForm):
    email = forms.EmailField(label=gettext_lazy("Their email"), max_length=254)
    field_order = ["email"]


@account_page
def sharing(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    inviting.require_owner(account, request.user)
    form = InviteForm(posted(request))
    if form.is_valid():
        with refusals_shown_on(form):
            share = inviting.invite(account, by=request.user, now=timezone.now(), **form.cleaned_data)
            done = _("We have changed what %(login)s can do.") if share.user else _("We have invited %(login)s.")
            messages.success(request, say(done, login=share.email))
            return redirect(account.url("sharing"))
    return render(request, "sharing/sharing.html", {"form": form, "shares": inviting.shares_of(account)})


@account_page
def one_share(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    request.rights.require(Power.HOLD)
    share = get_object_or_404(inviting.shares_of(account), pk=id)
    form = AccessForm(posted(request), initial=model_to_dict(share))
    if form.is_valid():
        inviting.change(share, request.user, timezone.localdate(), **form.cleaned_data)
        messages.success(request, say(_("We have changed what %(login)s can do."), login=share.present_email))
        return redirect(account.url("sharing"))
    context = {
        "form": form,
        "share": share,
        "set_up": revoking.what_they_set_up(share),
        "changes": revoking.what_they_changed(share),
    }
    return render(request, "sharing/share.html", context)


@account_page
@require_POST
def revoke(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    request.rights.require(Power.HOLD)
    share = get_object_or_404(account.shares, pk=id)
    undone = revoking.revoke(share, request.user, timezone.localdate())
    ended = say(_("%(login)s no longer has access."), login=share.present_email)
    messages.success(request, together([ended, *(trace.text for trace in undone)]))
    return redirect(account.url("sharing"))


@account_page
@needs(Power.PROTECT)
@require_POST
def leave(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    revoking.leave(account, request.user, timezone.localdate())
    messages.success(request, _("You no longer have access to that account."))
    return redirect("start")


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
