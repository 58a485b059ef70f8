from contextlib import nullcontext
from hashlib import sha256

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.forms import posted, refusals_shown_on
from programs.base import PROGRAMS, Program, in_order
from programs.offers import Offer


def find(slug: str) -> Program:
    if slug not in PROGRAMS:
        raise Http404
    return PROGRAMS[slug]


@account_page
def programs(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    offers = [Offer(program, account, request.user, timezone.localdate()) for program in in_order()]
    return render(request, "programs/list.html", {"offers": offers})


@account_page
def program(request: CustomerRequest, account: ServiceAccount, slug: str) -> HttpResponse:
    return render(
        request, "programs/program.html", {"offer": Offer(find(slug), account, request.user, timezone.localdate())}
    )


@account_page
def act(request: CustomerRequest, account: ServiceAccount, slug: str, action: str) -> HttpResponse:
    chosen = find(slug)
    if not (form_class := next((each for each in chosen.actions if each.slug == action), None)):
        raise Http404
    form = form_class(account, request.user, timezone.localdate(), posted(request), request.FILES or None)
    if refusal := form.barrier():
        raise refusal
    # The terms of a previewed action depend on its fields, so consent is asked only once those are filled in.
    consent = form.fields.pop("accept_terms", None) if form.is_previewed and "seen" not in request.POST else None
    terms, seen = [], ""
    is_valid = form.is_valid()
    with refusals_shown_on(form) if form.is_bound else nullcontext():
        if is_valid or not form.is_previewed or set(form.errors) == {"accept_terms"}:
            terms = form.terms()
            seen = sha256("\n".join(terms).encode()).hexdigest()
        if is_valid and (not form.is_previewed or request.POST.get("seen") == seen):
            messages.success(request, form.submit())
            return redirect(chosen.url(account))
    if consent and seen:
        form.fields["accept_terms"] = consent
    return render(request, "programs/action.html", {"program": chosen, "form": form, "terms": terms, "seen": seen})
