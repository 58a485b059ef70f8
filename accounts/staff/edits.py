from typing import Any

from django.forms import BaseForm
from django.http import HttpRequest

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.staff.operations import M, StaffAdmin


class AuditedAdmin(StaffAdmin[M]):
    """For plain facts that staff edit directly. Each edit goes in the audit trail, with the old value."""

    def save_model(self, request: HttpRequest, obj: M, form: Any, change: bool) -> None:
        # Only what was edited, so that a customer's own change of a moment ago is not undone.
        columns = {field.name for field in obj._meta.concrete_fields}
        obj.save(update_fields=columns.intersection(form.changed_data) if change else None)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        assert isinstance(request.user, User)
        account = form.instance if isinstance(form.instance, ServiceAccount) else None
        reason = form.cleaned_data.get("reason", "")
        for edited in [form, *(inline for formset in formsets for inline in formset.forms)]:
            if edited.has_changed():
                row = f"{edited.instance._meta.verbose_name} {edited.instance}"
                is_edit = change and (edited is form or edited.initial)
                record(
                    account, request.user, f"Changed {row}: {_changes(edited)}" if is_edit else f"Added {row}", reason
                )


def _changes(form: BaseForm) -> str:
    def spelled(value: Any) -> str:
        return ", ".join(map(str, value)) if hasattr(value, "__iter__") and not isinstance(value, str) else str(value)

    return "; ".join(
        f"{form[name].label.lower()} from '{spelled(form[name].initial)}' to '{spelled(form.cleaned_data[name])}'"
        for name in form.changed_data
        if name != "reason"
    )
