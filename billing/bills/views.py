from copy import copy

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import HOLDERS_RIGHTS, Rights
from accounts.downloads import pdf
from accounts.remembering import only_reading
from billing.bills import wording
from billing.bills.differences import bill_a_year_before, bill_before, difference
from billing.bills.models import Bill
from billing.bills.pdf import bill_pdf
from billing.ledger.postponing import date_now
from billing.ledger.statement import Statement, statement_of
from billing.tariffs.library import current_book


def pdf_response(bill: Bill, rights: Rights = HOLDERS_RIGHTS) -> HttpResponse:
    if not rights.sees_mailing_address:
        # The address that it was mailed to may be where the holder has moved.
        bill = copy(bill)
        bill.mailing_address = bill.service_address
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
    shown = get_object_or_404(account.bills, pk=id)
    book = current_book().at_edition(shown.edition)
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
        "meters": wording.meter_rows(shown),
        "owed_today": _owed_today(shown),
        "what_to_pay": wording.what_to_pay(shown),
        "sums": wording.sums(shown),
        "differences": [(name, difference(shown, other)) for name, other in others.items() if other],
    }
    return render(request, "bills/bill.html", context)


def _owed_today(bill: Bill) -> Statement | None:
    """Give today's statement, if it asks for something other than the bill did."""
    if bill.is_statement or bill.replaced_by:
        return None
    statement = statement_of(bill.account, timezone.localdate())
    return None if statement.amount_due == bill.statement.amount_due else statement


@account_page
def bill_as_pdf(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    return pdf_response(get_object_or_404(account.bills, pk=id), request.rights)
