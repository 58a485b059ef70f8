from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from accounts.logins.models import User
from pso_portal.operations.board import board_for


@require_safe
def operations_page(request: HttpRequest) -> HttpResponse:
    assert isinstance(request.user, User)
    context = {"title": "Operations", "board": board_for(request.user, timezone.now())}
    return render(request, "admin/operations_page.html", admin.site.each_context(request) | context)
