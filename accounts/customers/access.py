"""Every customer page and API route reaches its account through the signed-in user."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import cache_control
from django_htmx.middleware import HtmxDetails

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.models import Notice
from accounts.prepared import prepared
from accounts.refusals import Refusal


class CustomerRequest(HttpRequest):
    user: User
    htmx: HtmxDetails
    account: ServiceAccount


def may_manage(user: User, account: ServiceAccount) -> bool:
    return account.owner == user or account.shares.filter(user=user, access="manage", revoked_date=None).exists()


def notices_for(user: User, account: ServiceAccount) -> QuerySet[Notice]:
    """Only the holder learns who else has access."""
    return account.notices.all() if account.owner == user else account.notices.exclude(kind="share")


@prepared
def _visible(user_id: int, number: str) -> QuerySet[ServiceAccount]:
    return ServiceAccount.objects.visible_to(user_id).whole().filter(number=number)


def account_for(user: User, number: str, method: str | None = "GET") -> ServiceAccount:
    """Anything that changes an account goes by another method than GET, and that is what a viewer is refused."""
    if not (account := next(iter(_visible(user.pk, number)), None)):
        raise Http404
    if method not in ("GET", "HEAD", "OPTIONS") and not may_manage(user, account):
        raise PermissionDenied("You can view this account, but not change it.")
    return account


def account_page(
    view: Callable[Concatenate[CustomerRequest, ServiceAccount, ...], HttpResponse],
) -> Callable[..., HttpResponse]:
    """Turn the account number in the URL into the signed-in user's account, or a 404. A refusal gets a page."""

    @wraps(view)
    def page(request: Any, number: str, **kwargs: Any) -> HttpResponse:
        request.account = account_for(request.user, number, request.method)
        try:
            return view(request, request.account, **kwargs)
        except Refusal as refusal:
            return render(request, "refused.html", {"message": refusal.message}, status=422)

    return login_required(cache_control(private=True, no_store=True)(page))
