from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.downloads import pdf
from accounts.remembering import only_reading
from billing.bills import wording
from billing.bills.differences import bill_a_year_before, bill_before, difference
from billing.bills.models import Bill
from billing.bills.pdf import bill_pdf
from billing.ledger.postponing import date_now
from billing.tariffs.library import current_book


def pdf_response(bill: Bill) -> HttpResponse:
    return pdf(bill_pdf(current_book(), bill), f"bill-{bill.account}-{bill.billing_month}")


@account_page
def bills(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    history = account.bills.standing().defer("stored_lines", "working")
    page = Paginator(history, 24).get_page(request.GET.get("page"))
    postponements = list(account.postponements.all())
    rows = [(bill, date_now(bill.due_date, bill.issue_date, postponements)) for bill in page]
    return render(request, "bills/list.html", {"page": page, "rows": rows})


@account_page
@only_reading()
def bill(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    shown, book = get_object_or_404(account.bills, pk=id), current_book()
    others = {
        "the bill it replaces": shown.replaces,
        "the bill before": bill_before(shown),
        "a year ago": bill_a_year_before(shown),
    }
    context = {
        "bill": shown,
        "lines": [(line, wording.working(line), wording.explanation(book, shown.month, line)) for line in shown.lines],
        "disputes": account.disputes.filter(bill__start_date=shown.start_date),
        "notes": wording.notes(shown),
        "what_to_pay": wording.what_to_pay(shown),
        "sums": wording.sums(shown),
        "differences": [(name, difference(shown, other)) for name, other in others.items() if other],
    }
    return render(request, "bills/bill.html", context)


@account_page
def bill_as_pdf(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    return pdf_response(get_object_or_404(account.bills, pk=id))
