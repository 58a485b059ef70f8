from allauth.account.admin import EmailAddress
from allauth.mfa.admin import Authenticator
from django.contrib import admin
from django.db import transaction
from django.http import HttpRequest

from accounts.audit.models import record
from accounts.logins.models import User
from accounts.logins.two_step import has_two_step
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, reason_field

# Only its owner can vouch for an address.
admin.site.unregister(EmailAddress)
# Its page shows the secret from which the codes are made.
admin.site.unregister(Authenticator)


@admin.register(User)
class UserAdmin(AuditedAdmin[User]):
    list_display = ["email", "is_active", "is_staff", "last_login"]
    list_filter = ["is_staff", "is_active", "groups"]
    search_fields = ["email"]
    ordering = ["email"]
    fields = ["email", "two_step", "joined_at", "last_login", "is_active", "is_staff", "is_superuser", "groups"]
    filter_horizontal = ["groups"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        # Staff sign up like anyone else, so that nobody but them ever knows their password.
        return False

    def get_readonly_fields(self, request: HttpRequest, obj: User | None = None) -> list[str]:
        powers = [] if request.user.is_superuser else ["is_staff", "is_superuser", "groups"]
        return ["email", "two_step", "joined_at", "last_login", *powers]

    @admin.display(boolean=True, description="Two-step sign-in")
    def two_step(self, user: User) -> bool:
        return has_two_step(user)


@UserAdmin.offers
class TurnOffTwoStep(Operation):
    title = "Turn off two-step sign-in"
    route = "turn-off-two-step-sign-in"
    permission = "mfa.delete_authenticator"
    explanation = "For someone who has lost both their authenticator and their recovery codes. Be sure who is asking."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: User) -> bool:
        return has_two_step(subject)

    @transaction.atomic
    def perform(self) -> str:
        Authenticator.objects.filter(user=self.subject).delete()
        record(None, self.by, f"Turned off two-step sign-in for {self.subject}", self.cleaned_data["reason"])
        return "Their password alone now signs them in."
