from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.meters.history import lines_for

_READS_ON_A_PAGE = 24


@account_page
def meter_reads(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    page = Paginator(lines_for(account), _READS_ON_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "usage/reads.html", {"page": page})
