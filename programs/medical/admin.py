from django import forms
from django.contrib import admin
from django.db import transaction
from django.http import HttpResponse

from accounts.audit.models import record
from accounts.staff.operations import Operation, RecordAdmin
from programs.base import PROGRAMS
from programs.medical.documents import open_certificate
from programs.medical.models import Certificate, CertificateView, MedicalNotice


@admin.register(MedicalNotice)
class MedicalNoticeAdmin(RecordAdmin[MedicalNotice]):
    list_display = ["notice_date", "account", "last_date", "is_renewed", "is_over"]
    list_select_related = ["account"]
    search_fields = ["account__number__exact"]
    account_panel = ("notice_date", "last_date", "is_renewed")


@admin.register(Certificate)
class CertificateAdmin(RecordAdmin[Certificate]):
    list_display = ["__str__", "account", "uploaded_date", "status"]
    list_select_related = ["notice__account__customer", "notice__account__premises"]
    list_filter = ["status"]
    fields = ["account", "notice", "uploaded_date", "status", "review_note"]

    def account(self, certificate: Certificate) -> str:
        account = certificate.notice.account
        return f"{account}: {account.customer}, {account.premises}"


@admin.register(CertificateView)
class CertificateViewAdmin(RecordAdmin[CertificateView]):
    list_display = ["viewed_at", "certificate", "viewer"]
    list_select_related = ["certificate", "viewer"]


@CertificateAdmin.offers
class OpenFile(Operation):
    title = "Open the file"
    route = "open-the-file"
    permission = "programs.change_certificate"
    only_looks = True

    def perform(self) -> HttpResponse:
        return open_certificate(self.subject, self.by)


@CertificateAdmin.offers
class Review(Operation):
    title = "Record the review"
    route = "record-the-review"
    permission = "programs.change_certificate"
    explanation = "Turning it down does not shorten the hold. The customer can send another until the hold ends."
    status = forms.ChoiceField(label="Finding", choices=Certificate.Status.choices[1:], widget=forms.RadioSelect)
    note = forms.CharField(max_length=500, required=False, help_text="The customer reads it. Give no medical detail.")

    @classmethod
    def applies_to(cls, subject: Certificate) -> bool:
        return subject.status == Certificate.Status.SUBMITTED

    @transaction.atomic
    def perform(self) -> str:
        certificate: Certificate = self.subject
        account = certificate.notice.account.lock()
        certificate.status = self.cleaned_data["status"]
        certificate.review_note = self.cleaned_data["note"]
        certificate.save()
        finding = certificate.get_status_display().lower()
        record(account, self.by, f"Reviewed {certificate}: {finding}")
        PROGRAMS["medical"].tell(account, f"Your certificate was {finding}", [certificate.review_note], self.today)
        return "The customer has been told."
