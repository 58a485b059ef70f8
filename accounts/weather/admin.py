from django import forms
from django.contrib import admin
from django.utils import timezone

from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, RecordAdmin
from accounts.upload_limits import MB, UPLOAD_BYTES
from accounts.weather.files import read_temperature_file
from accounts.weather.models import Temperature, WeatherArea
from accounts.weather.temperatures import import_temperatures


@admin.register(WeatherArea)
class WeatherAreaAdmin(AuditedAdmin[WeatherArea]):
    list_display = ["name", "station", "fetched_at", "problem"]
    readonly_fields = ["fetched_at", "problem"]


@admin.register(Temperature)
class TemperatureAdmin(RecordAdmin[Temperature]):
    list_display = ["hour_at", "area", "temp_f", "heat_index_f", "source"]
    list_select_related = ["area"]
    list_filter = ["area", "source"]


@TemperatureAdmin.offers
class ImportTemperatures(Operation):
    title = "Import a file"
    route = "import-a-file"
    permission = "accounts.add_temperature"
    explanation = "An hour that is on file takes the file's temperature. A time with no offset is Central."
    on_list = True
    area = forms.ModelChoiceField(WeatherArea.objects.all(), empty_label=None)
    file = forms.FileField(help_text=f"CSV or .xlsx with the columns time and temp_f. Up to {UPLOAD_BYTES // MB} MB.")

    def perform(self) -> str:
        file = self.cleaned_data["file"]
        by_hour = read_temperature_file(file.file, timezone.now())
        return import_temperatures(self.cleaned_data["area"], by_hour, file.name, self.by)
