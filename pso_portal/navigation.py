from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpRequest

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.prepared import prepared

TABS = {
    "home": "Home",
    "usage": "Usage",
    "demand": "Demand",
    "bills": "Bills",
    "payments": "Payments",
    "rates": "Rates",
    "programs": "Programs",
    "service": "Service",
    "profile": "Profile",
}
ACCOUNTS_IN_THE_SWITCHER = 8


@prepared
def _switcher(user_id: int) -> QuerySet[ServiceAccount]:
    accounts = ServiceAccount.objects.visible_to(user_id).open_first().select_related("premises")
    return accounts.only("number", "move_out_date", "premises__street")[:ACCOUNTS_IN_THE_SWITCHER]


def site(request: HttpRequest) -> dict[str, Any]:
    context: dict[str, Any] = {"utility": settings.UTILITY, "mail_is_kept_in_files": settings.MAIL_IS_IN_FILES}
    if isinstance(user := getattr(request, "user", None), User) and not request.path.startswith("/admin/"):
        context["my_accounts"] = _switcher(user.pk)
    if account := getattr(request, "account", None):
        is_business = account.customer.kind == account.customer.Kind.BUSINESS
        urls = {page: account.url(page) for page in TABS}
        here = max((page for page in TABS if request.path.startswith(urls[page])), key=lambda page: len(urls[page]))
        tabs = [
            {"name": name, "url": urls[page], "is_here": page == here}
            for page, name in TABS.items()
            if page != "demand" or is_business
        ]
        context |= {"account": account, "tabs": tabs, "tab": here}
        context["rights"] = getattr(request, "rights", None)
    return context
