from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.formats import localize
from django.utils.html import format_html, format_html_join

from accounts.audit.models import record
from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.downloads import pdf
from accounts.figures import count
from accounts.forms import DayField
from accounts.notices import addresses, letters, resending
from accounts.notices.models import Cause, DeadAddress, LetterBatch, Notice
from accounts.periods import DAY, spell
from accounts.staff.operations import Operation, RecordAdmin, links_to


@admin.register(Notice)
class NoticeAdmin(RecordAdmin[Notice]):
    list_display = ["subject", "account", "notice_date", "channel", "progress", "error"]
    list_select_related = ["account"]
    list_filter = ["status", "channel", "cause"]
    search_fields = ["account__number__exact"]
    fields = [
        *("account", "kind", "notice_date", "subject", "body", "link", "recipient", "is_to_customer"),
        *("channel", "address", "progress", "sent_at", "batch", "error", "attempts", "history"),
    ]
    account_panel = ("notice_date", "subject", "channel", "progress")

    @admin.display(description="Status", ordering="status")
    def progress(self, notice: Notice) -> str:
        if notice.outcome and notice.channel in Notice.ELECTRONIC:
            return str(notice.outcome.label)
        return notice.get_status_display()

    @admin.display(description="Each delivery")
    def history(self, notice: Notice) -> str:
        rows = (
            (localize(timezone.localtime(each.made_at)), each, each.get_outcome_display(), each.words)
            for each in notice.deliveries.order_by("pk")
        )
        return format_html_join("", "<p>{}: {}. <b>{}.</b> {}</p>", rows) or "-"


@NoticeAdmin.offers
class Resend(Operation):
    title = "Send it again"
    route = "send-it-again"
    permission = "accounts.change_notice"
    explanation = "It goes as it was written, to the address that the account has now. Check that it still holds."
    channel = forms.ChoiceField(label="By", widget=forms.RadioSelect)

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        channels = resending.channels_for(self.subject)
        self.fields["channel"].choices = [(each, Notice.Channel(each).label) for each in channels]  # type: ignore[attr-defined]
        self.initial["channel"] = channels[0]

    @classmethod
    def applies_to(cls, subject: Notice) -> bool:
        return bool(resending.channels_for(subject))

    def perform(self) -> Notice:
        return resending.resend(self.subject, self.cleaned_data["channel"], self.by, timezone.now())


@NoticeAdmin.offers
class ResendStranded(Operation):
    title = "Send again after an outage"
    route = "send-again-after-an-outage"
    permission = "accounts.change_notice"
    explanation = (
        "Emails and texts that failed or are being tried again go now, and so do those that our own fault turned "
        "into letters, unless these have been gathered for printing. Whatever is out of date is left alone, and "
        "so are dead addresses."
    )
    on_list = True
    since = DayField(label="Written on or after", initial=lambda: timezone.localdate() - 3 * DAY)

    def perform(self) -> str:
        sent = resending.resend_stranded(self.cleaned_data["since"], self.by, timezone.now())
        return f"{count(sent, 'notice')} will be sent again."


@admin.register(DeadAddress)
class DeadAddressAdmin(RecordAdmin[DeadAddress]):
    list_display = ["address", "cause", "found_date", "words"]
    list_filter = ["channel", "cause"]
    search_fields = ["address"]
    fields = ["address", "channel", "cause", "found_date", "words", "its_accounts"]

    @admin.display(description="Accounts")
    def its_accounts(self, dead: DeadAddress) -> str:
        return links_to(dead.accounts.order_by("pk"))


@DeadAddressAdmin.offers
class TryAgain(Operation):
    title = "Try it again"
    route = "try-it-again"
    permission = "accounts.change_notice"
    explanation = "For an address that the customer says works now. If it does not, it comes back to this list."

    @classmethod
    def applies_to(cls, subject: DeadAddress) -> bool:
        # Only the phone itself can take back its STOP.
        return not subject.is_stopped

    @transaction.atomic
    def perform(self) -> HttpResponse:
        record(None, self.by, f"Took {self.subject} off the list of dead addresses")
        self.subject.delete()
        return redirect("admin:accounts_deadaddress_changelist")


@DeadAddressAdmin.offers
class TryAllAgain(Operation):
    title = "Try them all again"
    route = "try-them-all-again"
    permission = "accounts.change_notice"
    explanation = "For when a fault made working addresses look dead. Phones that replied STOP stay on the list."
    on_list = True
    since = DayField(label="Found on or after", initial=timezone.localdate)

    @transaction.atomic
    def perform(self) -> str:
        since = self.cleaned_data["since"]
        found = DeadAddress.objects.filter(cause=Cause.ADDRESS, found_date__gte=since)
        done = f"{found.count():,} found since {spell(since)} will be tried again."
        found.delete()
        record(None, self.by, f"Dead addresses: {done}")
        return done


def _dead_addresses(account: ServiceAccount, today: date) -> Iterator[tuple[str, object]]:
    for dead in addresses.dead_addresses_of(account).values():
        label = "Texts are stopped" if dead.is_stopped else "Dead address"
        yield label, format_html("{}, since {}. {}", links_to([dead]), spell(dead.found_date), dead.words)


ServiceAccountAdmin.summaries.append(_dead_addresses)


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
