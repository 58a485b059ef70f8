"""The latest rows of everything that belongs to an account, for its page in the admin."""

from collections.abc import Iterator
from typing import Any

from django.contrib.admin import AdminSite
from django.contrib.admin.utils import display_for_field, display_for_value, label_for_field, lookup_field
from django.db.models import Model
from django.http import HttpRequest
from django.urls import reverse

from accounts.customers.models import ServiceAccount
from accounts.staff.operations import StaffAdmin, admin_url

ROWS = 6


def account_panels(site: AdminSite, request: HttpRequest, account: ServiceAccount) -> Iterator[dict[str, Any]]:
    for model, admin in site._registry.items():
        if not (isinstance(admin, StaffAdmin) and admin.account_panel and admin.has_view_permission(request)):
            continue
        rows = admin.get_queryset(request).filter(account=account)
        if isinstance(admin.list_select_related, list):
            rows = rows.select_related(*admin.list_select_related)
        if latest := list(rows[:ROWS]):
            everything = reverse(f"admin:{admin.opts.app_label}_{admin.opts.model_name}_changelist")
            yield {
                "title": admin.opts.verbose_name_plural,
                "url": f"{everything}?account={account.pk}",
                "columns": [label_for_field(name, model, admin) for name in admin.account_panel],
                "rows": [(admin_url(row), [_cell(admin, row, name) for name in admin.account_panel]) for row in latest],
            }


def _cell(admin: StaffAdmin[Any], row: Model, name: str) -> str:
    field, _, value = lookup_field(name, row, admin)
    return display_for_field(value, field, "-") if field else display_for_value(value, "-")
