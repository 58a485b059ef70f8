from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from accounts.downloads import pdf
from accounts.forms import DayField
from accounts.notices import letters
from accounts.notices.models import LetterBatch, Notice
from accounts.staff.operations import Operation, RecordAdmin


@admin.register(Notice)
class NoticeAdmin(RecordAdmin[Notice]):
    list_display = ["subject", "account", "notice_date", "channel", "status", "attempts"]
    list_select_related = ["account"]
    list_filter = ["status", "channel"]
    search_fields = ["account__number__exact"]
    account_panel = ("notice_date", "subject", "channel", "status")


@admin.register(LetterBatch)
class LetterBatchAdmin(RecordAdmin[LetterBatch]):
    list_display = ["__str__", "letter_count", "printed_date", "mailed_date"]
    fields = ["letter_count", "printed_date", "mailed_date"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[LetterBatch]:
        return super().get_queryset(request).annotate(size=Count("letters")).order_by("-pk")

    @admin.display(description="Letters")
    def letter_count(self, batch: LetterBatch) -> int:
        return int(batch.size)  # type: ignore[attr-defined]


@LetterBatchAdmin.offers
class GatherLetters(Operation):
    title = "Gather waiting letters"
    route = "gather-waiting-letters"
    permission = "accounts.change_letterbatch"
    explanation = f"Up to {letters.LETTERS_IN_A_BATCH} waiting letters become a batch, ready to print."
    on_list = True

    def perform(self) -> LetterBatch:
        return letters.batch_waiting_letters(self.by, self.today)


@LetterBatchAdmin.offers
class PrintLetters(Operation):
    title = "Get the PDF"
    route = "get-the-pdf"
    permission = "accounts.change_letterbatch"
    only_looks = True

    def perform(self) -> HttpResponse:
        return pdf(letters.batch_pdf(self.subject), f"letters-{self.subject.pk}")


@LetterBatchAdmin.offers
class RecordMailing(Operation):
    title = "Record the mailing"
    route = "record-the-mailing"
    permission = "accounts.change_letterbatch"
    mailed_date = DayField(initial=timezone.localdate, help_text="The day the letters went into the post.")

    @classmethod
    def applies_to(cls, subject: LetterBatch) -> bool:
        return subject.mailed_date is None

    def perform(self) -> str:
        letters.record_mailing(self.subject, self.cleaned_data["mailed_date"], self.by, self.today)
        return "The mailing is recorded."
