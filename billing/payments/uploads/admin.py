from django import forms
from django.contrib import admin
from django.utils import timezone

from accounts.mappings.admin import MapAndTryAgain, UploadWithMapping
from accounts.staff.operations import RecordAdmin
from accounts.upload_limits import MB, UPLOAD_BYTES
from billing.payments.remittances import CHANNELS
from billing.payments.uploads.mapping_kind import PAYMENTS
from billing.payments.uploads.models import PaymentUpload
from billing.payments.uploads.posting import try_payments_again, upload_payments


@admin.register(PaymentUpload)
class PaymentUploadAdmin(RecordAdmin[PaymentUpload]):
    list_display = ["name", "channel", "requested_at", "requested_by", "outcome"]
    list_select_related = ["requested_by"]
    list_filter = ["channel"]
    search_fields = ["name"]
    ordering = ["-pk"]
    fields = ["name", "channel", "requested_by", "requested_at", "earlier_try"]

    def outcome(self, upload: PaymentUpload) -> str:
        return upload.report["summary"] if upload.report else upload.error


@PaymentUploadAdmin.offers
class PostFile(UploadWithMapping):
    title = "Post a payment file"
    route = "post-a-payment-file"
    permission = "billing.add_remittance"
    explanation = "Rows that are already on file are skipped. Rows that name no account of ours wait under Remittances."
    kind = PAYMENTS
    file = forms.FileField(
        help_text=f"CSV or .xlsx with the account, amount, date and reference. Up to {UPLOAD_BYTES // MB} MB."
    )
    channel = forms.ChoiceField(choices=CHANNELS)

    def perform(self) -> PaymentUpload:
        file = self.cleaned_data["file"]
        return upload_payments(file.file, file.name, self.cleaned_data["channel"], self.choice, self.by, timezone.now())


@PaymentUploadAdmin.offers
class MapPayments(MapAndTryAgain):
    route = "map-and-try-again"
    permission = "billing.add_remittance"
    explanation = "A row that was credited is never posted again. One that still waits for an account is read afresh."
    kind = PAYMENTS

    def perform(self) -> PaymentUpload:
        return try_payments_again(self.subject, self.choice, self.by, self.today)
