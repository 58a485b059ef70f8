from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page, needs, require_power
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.forms import posted
from programs.base import PROGRAMS, Program, in_order
from programs.offers import Offer
from programs.steps import step


def find(slug: str) -> Program:
    if slug not in PROGRAMS:
        raise Http404
    return PROGRAMS[slug]


@account_page
def programs(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    offers = [Offer(program, account, request.user, timezone.localdate()) for program in in_order(account)]
    return render(request, "programs/list.html", {"offers": offers})


@account_page
def program(request: CustomerRequest, account: ServiceAccount, slug: str) -> HttpResponse:
    return render(
        request, "programs/program.html", {"offer": Offer(find(slug), account, request.user, timezone.localdate())}
    )


@account_page
@needs(Power.PROTECT)
def act(request: CustomerRequest, account: ServiceAccount, slug: str, action: str) -> HttpResponse:
    chosen = find(slug)
    if not (form_class := next((each for each in chosen.actions if each.slug == action), None)):
        raise Http404
    if request.method == "POST":
        require_power(request.rights, form_class.power)
    request.rights.require(form_class.power)
    form = form_class(account, request.user, timezone.localdate(), posted(request), request.FILES or None)
    if refusal := form.barrier():
        raise refusal
    outcome, shown = step(form, request.POST)
    if outcome:
        messages.success(request, outcome)
        return redirect(chosen.url(account))
    return render(request, "programs/action.html", {"program": chosen, **shown})
