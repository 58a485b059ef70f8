from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render

from accounts.customers.access import CustomerRequest, account_page, notices_for
from accounts.customers.models import ServiceAccount


@account_page
def notices(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    page = Paginator(notices_for(request.user, account), 25).get_page(request.GET.get("page"))
    return render(request, "notices/list.html", {"page": page})
