from collections.abc import Callable
from typing import Any

from allauth.account.decorators import secure_admin_login
from django.conf import settings
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, URLResolver, path

from accounts.logins.models import User
from accounts.logins.two_step import must_set_up_two_step


class StaffSite(admin.AdminSite):
    """The admin has no sign-in of its own: staff pass the same checks and limits as everyone."""

    site_header = site_title = f"{settings.UTILITY['name']} staff"
    index_title = "Overview"

    def __init__(self, name: str = "admin") -> None:
        super().__init__(name)
        self.pages: list[URLPattern] = []

    def add_page(self, name: str, view: Callable[[HttpRequest], HttpResponse]) -> None:
        """A page that belongs to no one model. Any member of staff may open it."""
        self.pages.append(path(f"{name}/", self.admin_view(view), name=name))

    def get_urls(self) -> list[URLPattern | URLResolver]:
        return [*self.pages, *super().get_urls()]

    def has_permission(self, request: HttpRequest) -> bool:
        user = request.user
        return super().has_permission(request) and isinstance(user, User) and not must_set_up_two_step(user)

    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        response: HttpResponse = secure_admin_login(self._admit)(request)
        return response

    def _admit(self, request: HttpRequest) -> HttpResponse:
        if self.has_permission(request):
            return redirect("admin:index")
        messages.warning(request, "Staff need two-step sign-in. Turn it on to open the admin.")
        return redirect("mfa_activate_totp")

    def password_change(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        return redirect("account_change_password")
