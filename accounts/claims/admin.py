from django.contrib import admin

from accounts.claims import answering, unlinking
from accounts.claims.models import Claim
from accounts.staff.operations import Operation, RecordAdmin, reason_field


@admin.register(Claim)
class ClaimAdmin(RecordAdmin[Claim]):
    list_display = ["claim_date", "account", "user", "status"]
    list_select_related = ["account", "user"]
    list_filter = ["status"]
    search_fields = ["account__number__exact", "user__email"]
    account_panel = ("claim_date", "user", "status")


@ClaimAdmin.offers
class Confirm(Operation):
    title = "Confirm it"
    route = "confirm-it"
    permission = "accounts.change_serviceaccount"
    explanation = (
        "The login becomes the holder at once. First make sure that it is the customer's, by something that is not "
        "printed on a bill, and say how."
    )
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Claim) -> bool:
        return subject.status in (Claim.Status.UNCONFIRMED, Claim.Status.DISPUTED)

    def perform(self) -> str:
        answering.confirm(self.subject.leader, self.by, self.cleaned_data["reason"], self.today)
        return "The claim is confirmed."


@ClaimAdmin.offers
class Undo(Operation):
    title = "Undo it"
    route = "undo-it"
    permission = "accounts.change_serviceaccount"
    explanation = "The login loses the account at once, with whatever it set up and whoever it let in."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Claim) -> bool:
        return subject.status != Claim.Status.UNDONE

    def perform(self) -> str:
        unlinking.unlink(self.subject.leader.account, self.by, self.cleaned_data["reason"], self.today)
        return "The login is unlinked."
