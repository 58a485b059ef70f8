"""Every customer page and API route reaches its account through the signed-in user."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, TypeVar
from urllib.parse import urlsplit

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import resolve
from django.utils import timezone
from django.views.decorators.cache import cache_control
from django_htmx.middleware import HtmxDetails

from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power, Rights, Role, rights_of
from accounts.logins.models import User
from accounts.notices.models import Audience, Notice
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
    rights = rights_of(user, account, timezone.localdate())
    is_open_to_them = {
        Audience.EVERYONE: True,
        Audience.MEDICAL: rights.sees_medical,
        Audience.ADDRESS: rights.sees_mailing_address,
        Audience.HOLDER: rights.is_holder,
    }
    return account.notices.filter(audience__in=[audience for audience, is_open in is_open_to_them.items() if is_open])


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
    require_power(rights_of(user, account, timezone.localdate()), power)
    return account


def require_power(rights: Rights, power: Power) -> None:
    """Clients count on a viewer's changes being forbidden (403), where anyone else's are refused (422)."""
    if rights.role == Role.VIEWER and not rights.include(power):
        raise PermissionDenied("You can view this account, but not change it.")
    rights.require(power)


def needs(power: Power) -> Callable[[_View], _View]:
    """Put this under `account_page` where sending the page's form takes another power than managing."""

    def mark(view: _View) -> _View:
        vars(view)["power"] = power
        return view

    return mark


def is_of_use_to(rights: Rights, link: str) -> bool:
    """False for a link to a page that is there to do something that this person may not."""
    if rights.is_holder or not link:
        return True
    power = getattr(resolve(urlsplit(link).path).func, "power", None)
    return power is None or rights.include(power)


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
