from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.periods import Month
from billing.rating.schedules import Rider, Tax
from billing.tariffs.library import current_book
from billing.tariffs.price_list import listed_prices
from billing.tariffs.published import published_rates, published_riders


def public_rates(request: HttpRequest) -> HttpResponse:
    book, month = current_book(), Month.of(timezone.localdate())
    context = {
        "month": month,
        "rates": published_rates(book, month),
        "riders": published_riders(book, month),
        "taxes": [(tax, listed_prices(tax)) for tax in book.in_force(month) if isinstance(tax, Tax)],
        "history": [
            (version, listed_prices(version))
            for versions in book.history.values()
            for version in versions
            if isinstance(version, Rider)
        ],
    }
    return render(request, "tariffs/rates.html", context)
