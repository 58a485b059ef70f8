from django import forms
from django.contrib import admin

from accounts.forms import DayField
from accounts.staff.operations import Operation, RecordAdmin
from billing.demand.models import ReactiveRead
from billing.demand.reactive import MOST_KVAR, read_reactive_file, store_reactive_reads


@admin.register(ReactiveRead)
class ReactiveReadAdmin(RecordAdmin[ReactiveRead]):
    list_display = ["meter", "date", "max_kvar"]
    list_select_related = ["meter"]
    search_fields = ["meter__number__iexact"]


@ReactiveReadAdmin.offers
class EnterRead(Operation):
    title = "Enter a reading"
    route = "enter-a-reading"
    permission = "accounts.add_usageimport"
    on_list = True
    meter = forms.CharField(label="Meter number", max_length=40)
    day = DayField(label="Read on", help_text="Usually the read day that closes the period.")
    kvar = forms.DecimalField(label="Maximum kVAR", min_value=0, max_value=MOST_KVAR - 1, decimal_places=3)

    def perform(self) -> str:
        given = self.cleaned_data
        return store_reactive_reads({(given["meter"], given["day"]): given["kvar"]}, self.by, self.today)


@ReactiveReadAdmin.offers
class ImportReads(Operation):
    title = "Import a file"
    route = "import-a-file"
    permission = "accounts.add_usageimport"
    on_list = True
    file = forms.FileField(help_text="CSV or .xlsx with the columns meter, date and kVAR.")

    def perform(self) -> str:
        return store_reactive_reads(read_reactive_file(self.cleaned_data["file"].file), self.by, self.today)
