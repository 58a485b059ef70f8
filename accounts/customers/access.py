"""Every customer page and API route reaches its account through the signed-in user."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, TypeVar

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.cache import cache_control
from django_htmx.middleware import HtmxDetails

from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power, Rights, Role, rights_of
from accounts.logins.models import User
from accounts.notices.models import Notice
from accounts.prepared import prepared
from accounts.refusals import Refusal

_View = TypeVar("_View", bound=Callable[..., HttpResponse])


class CustomerRequest(HttpRequest):
    user: User
    htmx: HtmxDetails
    account: ServiceAccount
    rights: Rights


def may_manage(user: User, account: ServiceAccount) -> bool:
    return rights_of(user, account, timezone.localdate()).may_manage


def notices_for(user: User, account: ServiceAccount) -> QuerySet[Notice]:
    """Only the holder learns who else has access."""
    return account.notices.all() if account.owner == user else account.notices.exclude(kind="share")


@prepared
def _visible(user_id: int, number: str) -> QuerySet[ServiceAccount]:
    return ServiceAccount.objects.visible_to(user_id).whole().filter(number=number)


def account_for(user: User, number: str, method: str | None = "GET", power: Power = Power.MANAGE) -> ServiceAccount:
    """Anything that changes an account goes by another method than GET, and that is what takes the power."""
    account = next(iter(_visible(user.pk, number)), None)
    if account is None:
        raise Http404
    if method in ("GET", "HEAD", "OPTIONS"):
        return account
    rights = rights_of(user, account, timezone.localdate())
    if rights.role == Role.VIEWER and not rights.include(power):
        raise PermissionDenied("You can view this account, but not change it.")
    rights.require(power)
    return account


def needs(power: Power) -> Callable[[_View], _View]:
    """Put this under `account_page` where sending the page's form takes another power than managing."""

    def mark(view: _View) -> _View:
        vars(view)["power"] = power
        return view

    return mark


def account_page(
    view: Callable[Concatenate[CustomerRequest, ServiceAccount, ...], HttpResponse],
) -> Callable[..., HttpResponse]:
    """Turn the account number in the URL into the signed-in user's account, or a 404. A refusal gets a page."""

    power = getattr(view, "power", Power.MANAGE)

    @wraps(view)
    def page(request: Any, number: str, **kwargs: Any) -> HttpResponse:
        try:
            request.account = account_for(request.user, number, request.method, power)
            request.rights = rights_of(request.user, request.account, timezone.localdate())
            return view(request, request.account, **kwargs)
        except Refusal as refusal:
            return render(request, "refused.html", {"message": refusal.message}, status=422)

    return login_required(cache_control(private=True, no_store=True)(page))
