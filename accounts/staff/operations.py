"""Staff change things by running an operation from a form, not by editing rows."""

from collections.abc import Iterable
from datetime import date
from typing import Any, ClassVar, TypeVar

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db import models
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.utils.html import format_html_join
from django.utils.text import slugify

from accounts.forms import posted, refusals_shown_on
from accounts.logins.models import User

M = TypeVar("M", bound=models.Model)


def admin_url(row: models.Model) -> str:
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])


def links_to(rows: Iterable[models.Model]) -> str:
    return format_html_join(", ", '<a href="{}">{}</a>', ((admin_url(row), row) for row in rows)) or "-"


def reason_field(*, is_shown: bool = False) -> forms.CharField:
    return forms.CharField(
        max_length=500, help_text="The customer reads this." if is_shown else "Kept in the audit trail."
    )


class Operation(forms.Form):
    """A button on an admin page, the form behind it, and the one call that it makes."""

    title: ClassVar[str]
    # The last part of its address. Programs post to it, so it stays the same when the title is reworded.
    route: ClassVar[str] = ""
    permission: ClassVar[str]
    explanation: ClassVar[str] = ""
    on_list: ClassVar[bool] = False
    # It changes nothing, so its button needs no form in between.
    only_looks: ClassVar[bool] = False
    page: ClassVar[str] = "admin/operation.html"

    def __init__(self, subject: Any, by: User, *args: Any) -> None:
        super().__init__(*args)
        self.subject = subject
        self.by = by
        self.today: date = timezone.localdate()

    @classmethod
    def slug(cls) -> str:
        return vars(cls).get("route") or slugify(cls.title)

    @classmethod
    def applies_to(cls, subject: Any) -> bool:
        return True

    def perform(self) -> str | models.Model | HttpResponseBase | None:
        """Give a message, a row to open, a response, or None to show the form again."""
        raise NotImplementedError


O = TypeVar("O", bound=type[Operation])  # noqa: E741


class StaffAdmin(admin.ModelAdmin[M]):
    operations: ClassVar[list[type[Operation]]] = []
    # Naming columns here gives the model a panel on each account's page.
    account_panel: ClassVar[tuple[str, ...]] = ()
    show_full_result_count = False
    list_per_page = 50
    # A customer's pages open only for the customer.
    view_on_site = False

    @classmethod
    def offers(cls, operation: O) -> O:
        cls.operations = [*cls.operations, operation]
        return operation

    def has_delete_permission(self, request: HttpRequest, obj: M | None = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.operate)
        name = f"{self.opts.app_label}_{self.opts.model_name}_do"
        return [
            path("do/<slug:slug>/", view, name=name),
            path("<id:pk>/do/<slug:slug>/", view, name=name),
            *super().get_urls(),
        ]

    def offered(self, request: HttpRequest, subject: M | None) -> list[dict[str, str]]:
        name = f"admin:{self.opts.app_label}_{self.opts.model_name}_do"
        return [
            {
                "title": operation.title,
                "url": reverse(name, args=[*([subject.pk] if subject else []), operation.slug()]),
            }
            for operation in self.operations
            if operation.on_list == (subject is None)
            and request.user.has_perm(operation.permission)
            and operation.applies_to(subject)
        ]

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        return super().changelist_view(request, {"operations": self.offered(request, None), **(extra_context or {})})

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if row := kwargs.get("obj"):
            context |= {"operations": self.offered(request, row), **self.page_context(request, row)}
        return super().render_change_form(request, context, *args, **kwargs)

    def page_context(self, request: HttpRequest, row: M) -> dict[str, Any]:
        return {}

    def operate(self, request: HttpRequest, slug: str, pk: int | None = None) -> HttpResponseBase:
        operation = next((op for op in self.operations if op.slug() == slug and op.on_list == (pk is None)), None)
        if not operation:
            raise Http404
        if not (isinstance(request.user, User) and request.user.has_perm(operation.permission)):
            raise PermissionDenied
        subject = None if pk is None else self.get_object(request, str(pk))
        if pk is not None and subject is None:
            raise Http404
        list_url = reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_changelist")
        back = admin_url(subject) if subject else list_url
        if not operation.applies_to(subject):
            messages.warning(request, f"'{operation.title}' does not apply here any more.")
            return redirect(back)
        data = request.GET if operation.only_looks else posted(request)
        form = operation(subject, request.user, data, request.FILES or None)
        if form.is_valid():
            with refusals_shown_on(form):
                match form.perform():
                    case str(message):
                        messages.success(request, message)
                        return redirect(back)
                    case models.Model() as row:
                        return redirect(admin_url(row))
                    case HttpResponseBase() as response:
                        return response
        context = {"title": operation.title, "form": form, "opts": self.opts, "back": back, "list_url": list_url}
        return render(request, operation.page, self.admin_site.each_context(request) | context)


class RecordAdmin(StaffAdmin[M]):
    """For rows that only operations write."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: M | None = None) -> bool:
        return False
