from datetime import date
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import URLPattern, path, reverse
from django.utils import timezone

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.forms import posted
from accounts.logins.models import User
from accounts.sharing.telling import tell_of_staffs_change
from accounts.staff.operations import Operation, RecordAdmin, admin_url, reason_field
from programs.base import in_order
from programs.consent import Consent
from programs.folders import import_from_each
from programs.offers import Offer
from programs.steps import step

PERMISSION = "programs.add_consent"


@admin.register(Consent)
class ConsentAdmin(RecordAdmin[Consent]):
    """Also the place where staff do for a customer whatever the customer could do."""

    list_display = ["given_at", "account", "program", "action", "given_by"]
    list_select_related = ["account", "given_by"]
    search_fields = ["account__number__exact"]
    account_panel = ("given_at", "program", "action", "given_by")

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.act)
        return [
            path("for/<id:pk>/", view, name="programs_for"),
            path("for/<id:pk>/<slug:slug>/<slug:action>/", view, name="programs_for"),
            *super().get_urls(),
        ]

    def act(self, request: HttpRequest, pk: int, slug: str = "", action: str = "") -> HttpResponse:
        user, today = request.user, timezone.localdate()
        if not (isinstance(user, User) and user.has_perm(PERMISSION)):
            raise PermissionDenied
        account = get_object_or_404(ServiceAccount.objects.whole(), pk=pk)
        context: dict[str, Any] = self.admin_site.each_context(request) | {
            "account": account,
            "back": admin_url(account),
        }
        if not slug:
            offers = [Offer(program, account, user, today, by_staff=True) for program in in_order(account)]
            return render(request, "admin/programs/list.html", context | {"title": "Programs", "offers": offers})
        classes = [
            each for program in in_order() for each in program.actions if (program.slug, each.slug) == (slug, action)
        ]
        if not classes:
            raise Http404
        form = classes[0](account, user, today, posted(request), request.FILES or None, by_staff=True)
        form.fields["reason"] = reason_field()
        if refusal := form.barrier():
            messages.error(request, refusal.message)
            return redirect("admin:programs_for", pk)
        title = f"{form.program.name}: {form.title.lower()}"
        with transaction.atomic():
            outcome, shown = step(form, request.POST)
            if outcome:
                tell_of_staffs_change(account, f"{title}. {outcome}")
        if outcome:
            messages.success(request, f"The customer is told: {outcome}")
            return redirect("admin:programs_for", pk)
        return render(request, "admin/programs/action.html", context | shown | {"title": title})


@ServiceAccountAdmin.offers
class OpenPrograms(Operation):
    title = "Programs"
    route = "programs"
    permission = PERMISSION
    only_looks = True

    def perform(self) -> HttpResponse:
        return redirect(reverse("admin:programs_for", args=[self.subject.pk]))


def _joined(account: ServiceAccount, today: date) -> list[tuple[str, object]]:
    names = [program.name for program in in_order() if program.is_on(account, today)]
    return [("Programs", ", ".join(names))] if names else []


ServiceAccountAdmin.summaries.append(_joined)
import_from_each("admin")
