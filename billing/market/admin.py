from django import forms
from django.contrib import admin

from accounts.staff.operations import Operation, RecordAdmin
from accounts.upload_limits import MB, STAFF_UPLOAD_BYTES
from billing.market.files import CLOCKS, read_price_file
from billing.market.models import MarketPrice
from billing.market.prices import node_on, store_prices
from billing.tariffs.library import current_book


@admin.register(MarketPrice)
class MarketPriceAdmin(RecordAdmin[MarketPrice]):
    list_display = ["start_at", "node", "price", "source"]
    date_hierarchy = "start_at"


@MarketPriceAdmin.offers
class ImportPrices(Operation):
    title = "Import a file"
    route = "import-a-file"
    permission = "billing.add_marketprice"
    on_list = True
    explanation = "SPP's day-ahead LMP by settlement location: a day's file, a month's, or a zip of them."
    file = forms.FileField(help_text=f"Up to {STAFF_UPLOAD_BYTES // MB} MB, unzipped.")
    clock = forms.ChoiceField(label="Hours in a month's file, if it does not show them", choices=CLOCKS, required=False)

    def perform(self) -> str:
        file = self.cleaned_data["file"]
        prices = read_price_file(file.file, node_on(current_book(), self.today), file.name, self.cleaned_data["clock"])
        return store_prices(prices, file.name, self.by, self.today)
