from django.contrib import admin
from django.db import transaction

from accounts.audit.models import record
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing import hooks
from billing.tariffs.library import terms_on
from programs.older_adult.models import CommissionNotice


@admin.register(CommissionNotice)
class CommissionNoticeAdmin(RecordAdmin[CommissionNotice]):
    list_display = ["__str__", "account", "earliest_date", "is_extended"]
    list_select_related = ["account", "letter"]
    search_fields = ["account__number__exact"]
    account_panel = ("earliest_date", "is_extended")


@CommissionNoticeAdmin.offers
class Extend(Operation):
    title = "The Commission asks for more time"
    route = "the-commission-asks-for-more-time"
    permission = "programs.change_commissionnotice"
    explanation = "Adds the extension to its waiting time, counted from today if that time has passed."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: CommissionNotice) -> bool:
        return not subject.is_extended

    @transaction.atomic
    def perform(self) -> str:
        account = self.subject.account.lock()
        notice = account.commission_notices.get(pk=self.subject.pk)
        if not notice.is_extended:
            overdue = max((self.today - (notice.earliest_date or self.today)).days, 0)
            notice.waiting_days += overdue + terms_on(self.today).commission_extension_days
            notice.is_extended = True
            notice.save()
            record(account, self.by, "Gave the Commission more time", self.cleaned_data["reason"])
            hooks.reconsider(account, self.today)
        return "The cut-off is held."
