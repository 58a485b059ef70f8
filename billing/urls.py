from django.urls import path

from billing.agreements import api as agreements_api
from billing.agreements import views as agreements
from billing.autopay import api as autopay_api
from billing.autopay import views as autopay
from billing.bills import api as bills_api
from billing.bills import views as bills
from billing.collections import api as collections_api
from billing.collections import views as collections
from billing.comparisons import api as comparisons_api
from billing.comparisons import views as comparisons
from billing.cutoffs import api as cutoffs_api
from billing.cutoffs.safety import api as safety_api
from billing.demand import api as demand_api
from billing.demand import views as demand
from billing.deposits import api as deposits_api
from billing.deposits import views as deposits
from billing.disputes import api as disputes_api
from billing.disputes import views as disputes
from billing.enrollment import api as enrollment_api
from billing.ledger import api as ledger_api
from billing.overview import api as overview_api
from billing.overview import views as overview
from billing.payments import api as payments_api
from billing.payments import handover, sandbox
from billing.payments import views as payments
from billing.payments.stripe.webhook import webhook
from billing.payments.uploads import api as uploads_api
from billing.quotes import api as quotes_api
from billing.quotes import views as quotes
from billing.repricing import urls as repricing
from billing.requests import api as requests_api
from billing.requests import views as requests
from billing.review import urls as review
from billing.service import urls as service
from billing.tariffs import api as tariffs_api
from billing.tariffs import views as tariffs
from billing.undercharges import api as undercharges_api
from billing.undercharges import views as undercharges
from billing.unmetered import api as unmetered_api
from billing.usage import api as usage_api
from billing.usage import views as usage

pages = [
    path("rates/", tariffs.public_rates, name="public_rates"),
    path("calculator/", quotes.calculator, name="calculator"),
    path("pay/<uuid:token>/", handover.checkout, name="checkout"),
    path("pay/<uuid:token>/done/", handover.checkout_done, name="checkout_done"),
    path("pay/setup/<uuid:token>/", handover.setup, name="setup_method"),
    path("pay/setup/<uuid:token>/done/", handover.setup_done, name="setup_done"),
    path("pay/sandbox/<uuid:token>/", sandbox.page, name="sandbox"),
    *service.pages,
    path("webhooks/stripe/", webhook),
]
account_pages = [
    path("usage/", usage.usage, name="usage"),
    path("usage/download/", usage.download_usage, name="download_usage"),
    path("demand/", demand.demand, name="demand"),
    path("bills/", bills.bills, name="bills"),
    path("bills/<id:id>/", bills.bill, name="bill"),
    path("bills/<id:id>/pdf/", bills.bill_as_pdf, name="bill_pdf"),
    path("bills/<id:id>/dispute/", disputes.dispute, name="dispute"),
    path("bills/<id:id>/dispute/withdraw/", disputes.withdraw, name="withdraw_dispute"),
    path("payments/", overview.payments, name="payments"),
    path("payments/pay/", payments.pay, name="pay"),
    path("payments/<id:id>/", payments.receipt, name="receipt"),
    path("payments/<id:id>/pdf/", payments.receipt_as_pdf, name="receipt_pdf"),
    path("payments/autopay/", autopay.autopay, name="autopay"),
    path("payments/autopay/cancel/", autopay.cancel, name="cancel_autopay"),
    path("payments/agreement/", agreements.agreement, name="agreement"),
    path("payments/agreement/change/", agreements.renegotiate, name="renegotiate"),
    path("payments/extension/", collections.extension, name="extension"),
    path("payments/undercharge/", undercharges.undercharge, name="undercharge"),
    path("payments/deposit/", deposits.deposit, name="deposit"),
    path("rates/", comparisons.rates, name="rates"),
    path("rates/switch/<slug:code>/", comparisons.switch, name="switch_rate"),
    path("rates/cancel/", comparisons.cancel_switch, name="cancel_switch"),
    path("profile/alert/", usage.high_bill_alert, name="high_bill_alert"),
    path("service/", requests.service, name="service"),
    *service.account_pages,
    path("service/new/<slug:kind>/", requests.new_request, name="new_request"),
    path("service/<id:id>/", requests.one_request, name="request"),
    path("service/<id:id>/accept/", requests.accept_advance, name="accept_advance"),
]
api = [
    path("rates/", tariffs_api.PublicRates.as_view()),
    path("calculator/", quotes_api.Calculator.as_view()),
    *service.api,
    *repricing.api,
    *review.api,
    path("staff/payment-files/", uploads_api.PaymentFiles.as_view()),
    path("staff/payment-files/<id:id>/", uploads_api.OnePaymentFile.as_view()),
    path("staff/payment-files/<id:id>/retry/", uploads_api.PaymentFileRetry.as_view()),
    path("staff/forecasts/", cutoffs_api.Forecasts.as_view()),
    path("staff/safety-shutoffs/", safety_api.Shutoffs.as_view()),
    path("staff/safety-shutoffs/<id:id>/clear/", safety_api.Clear.as_view()),
    path("staff/orders/", cutoffs_api.Orders.as_view()),
    path("staff/orders/<id:id>/release/", cutoffs_api.Release.as_view()),
    path("staff/orders/<id:id>/confirm/", cutoffs_api.Confirm.as_view()),
]
account_api = [
    path("usage/", usage_api.Usage.as_view()),
    path("usage/download/", usage_api.UsageDownload.as_view()),
    path("usage/heat-map/", usage_api.HeatMap.as_view()),
    path("usage/equipment/", unmetered_api.UnmeteredDevices.as_view()),
    path("demand/", demand_api.Demand.as_view()),
    path("demand/peak-day/", demand_api.PeakDay.as_view()),
    path("bills/", bills_api.Bills.as_view()),
    path("bills/summaries/", bills_api.BillSummaries.as_view()),
    path("bills/<id:id>/", bills_api.OneBill.as_view()),
    path("bills/<id:id>/pdf/", bills_api.BillPdf.as_view()),
    path("bills/<id:id>/explanation/", bills_api.Explanation.as_view()),
    path("bills/<id:id>/dispute/", disputes_api.BillDispute.as_view()),
    path("bills/<id:id>/dispute/overview/", disputes_api.DisputeOverview.as_view()),
    path("payments/", payments_api.Payments.as_view()),
    path("payments/options/", payments_api.PaymentOptions.as_view()),
    path("payments/<id:id>/", payments_api.Receipt.as_view()),
    path("payments/<id:id>/pdf/", payments_api.ReceiptPdf.as_view()),
    path("autopay/", autopay_api.AutopayView.as_view()),
    path("agreements/", agreements_api.Agreements.as_view()),
    path("agreements/offer/", agreements_api.Offer.as_view()),
    path("agreements/renegotiation/", agreements_api.Renegotiation.as_view()),
    path("extension/", collections_api.Extension.as_view()),
    path("undercharge/", undercharges_api.Undercharge.as_view()),
    path("statement/", ledger_api.AccountStatement.as_view()),
    path("deposit/", deposits_api.DepositView.as_view()),
    path("ledger/", overview_api.Ledger.as_view()),
    path("rates/", comparisons_api.Rates.as_view()),
    path("rates/change/", enrollment_api.RateChange.as_view()),
    path("rates/what-if/", comparisons_api.WhatIf.as_view()),
    path("rates/since-the-switch/", comparisons_api.SinceTheSwitch.as_view()),
    path("high-bill-alert/", usage_api.HighBillAlertView.as_view()),
    *service.account_api,
    path("requests/", requests_api.Requests.as_view()),
    path("requests/kinds/", requests_api.Kinds.as_view()),
    path("requests/<id:id>/", requests_api.OneRequest.as_view()),
    path("requests/<id:id>/accept/", requests_api.AcceptAdvance.as_view()),
]
