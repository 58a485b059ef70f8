from django.urls import path

from billing.bills import api as bills_api
from billing.bills import views as bills
from billing.enrollment import api as enrollment_api
from billing.enrollment import views as enrollment
from billing.ledger import api as ledger_api
from billing.quotes import api as quotes_api
from billing.quotes import views as quotes
from billing.tariffs import api as tariffs_api
from billing.tariffs import views as tariffs
from billing.usage import api as usage_api
from billing.usage import views as usage

pages = [
    path("rates/", tariffs.public_rates, name="public_rates"),
    path("calculator/", quotes.calculator, name="calculator"),
]
account_pages = [
    path("usage/", usage.usage, name="usage"),
    path("usage/download/", usage.download_usage, name="download_usage"),
    path("bills/", bills.bills, name="bills"),
    path("bills/<id:id>/", bills.bill, name="bill"),
    path("bills/<id:id>/pdf/", bills.bill_as_pdf, name="bill_pdf"),
    path("rates/", enrollment.rates, name="rates"),
    path("rates/switch/<slug:code>/", enrollment.switch, name="switch_rate"),
    path("rates/cancel/", enrollment.cancel_switch, name="cancel_switch"),
]
api = [
    path("rates/", tariffs_api.PublicRates.as_view()),
    path("calculator/", quotes_api.Calculator.as_view()),
]
account_api = [
    path("usage/", usage_api.Usage.as_view()),
    path("usage/download/", usage_api.UsageDownload.as_view()),
    path("bills/", bills_api.Bills.as_view()),
    path("bills/<id:id>/", bills_api.OneBill.as_view()),
    path("bills/<id:id>/pdf/", bills_api.BillPdf.as_view()),
    path("bills/<id:id>/explanation/", bills_api.Explanation.as_view()),
    path("ledger/", ledger_api.Ledger.as_view()),
    path("rates/", enrollment_api.Rates.as_view()),
    path("rates/change/", enrollment_api.RateChange.as_view()),
]
