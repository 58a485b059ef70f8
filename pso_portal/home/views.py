from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.downloads import download
from accounts.logins.models import User
from accounts.remembering import only_reading
from billing.usage.charts import usage_chart
from billing.usage.selection import select
from billing.usage.views import usage_url
from pso_portal.demo.cast import PASSWORD, demo_logins
from pso_portal.home.overview import Overview
from pso_portal.home.portfolio import as_csv, portfolio, totals, with_statements


def start(request: HttpRequest) -> HttpResponse:
    if not isinstance(request.user, User):
        return render(request, "home/welcome.html", {"demo_logins": demo_logins(), "demo_password": PASSWORD})
    if account := ServiceAccount.objects.visible_to(request.user).open_first().first():
        return redirect(account)
    return redirect("admin:index" if request.user.is_staff else "claim")


def _accounts_of(user: User) -> list[ServiceAccount]:
    today = timezone.localdate()
    return with_statements(portfolio(user, today), today)


@login_required
def all_accounts(request: CustomerRequest) -> HttpResponse:
    accounts = _accounts_of(request.user)
    context = {"page": Paginator(accounts, 100).get_page(request.GET.get("page")), "totals": totals(accounts)}
    return render(request, "home/accounts.html", context)


@login_required
def download_accounts(request: CustomerRequest) -> HttpResponse:
    return download(as_csv(_accounts_of(request.user)), "accounts.csv", "text/csv")


@account_page
@only_reading()
def home(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    overview = Overview(account, timezone.localdate(), request.rights)
    chart = None
    if year := select(overview.history, "year", None, with_costs=False):
        links = [usage_url(account, "period", bar.days.last_day) for bar in year.bars]
        chart = usage_chart(year.bars, "year", in_dollars=False, links=links)
    return render(request, "home/home.html", {"overview": overview, "chart": chart})
