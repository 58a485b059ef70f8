from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.forms import from_query
from accounts.periods import Month
from billing.rating.schedules import Rider, Tax
from billing.tariffs.library import current_book
from billing.tariffs.price_list import ListedPrice, listed_prices
from billing.tariffs.published import GROUPS, published_lists, published_rates


class RatesQuery(forms.Form):
    group = forms.ChoiceField(choices=GROUPS, required=False)


def public_rates(request: HttpRequest) -> HttpResponse:
    book, month = current_book(), Month.of(timezone.localdate())
    group = from_query(RatesQuery, request)["group"] or "homes"
    rates = [each for each in published_rates(book, month) if each.rate.group == group]
    classes = {each.rate_code.rider_class for each in rates}

    def factors(rider: Rider) -> list[ListedPrice]:
        own = [price for price in listed_prices(rider) if price.path[1] in classes]
        return own[:1] if len({price.spelled for price in own}) == 1 else own

    riders = book.riders(month) if rates else []
    context = {
        "month": month,
        "groups": GROUPS,
        "group": group,
        "rates": rates,
        "lists": [] if rates else published_lists(book, month),
        "riders": [(rider, factors(rider)) for rider in riders],
        "taxes": [(tax, listed_prices(tax)) for tax in book.in_force(month) if isinstance(tax, Tax)],
        "history": [
            (version, factors(version))
            for rider in riders
            for version in book.history[rider.schedule]
            if isinstance(version, Rider)
        ],
    }
    return render(request, "tariffs/rates.html", context)
