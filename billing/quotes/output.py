"""Quotes for the command line, as JSON or as tables."""

from collections.abc import Iterator, Sequence
from typing import Any

from accounts.figures import count, dollars, energy
from accounts.periods import Month, local_time
from accounts.usage.readings import Readings, kwh
from billing.bills.wording import working
from billing.quotes.quoting import Quote
from billing.rating.notes import rating_notes
from billing.rating.pricing import Rated
from billing.tariffs.published import PublishedRate


def usage_json(readings: Readings) -> dict[str, Any]:
    return {
        "intervals": readings.intervals,
        "delivered_kwh": str(kwh(readings.delivered.total_wh)),
        "received_kwh": str(kwh(readings.received.total_wh)),
        "first_start": _first_start(readings),
    }


def _first_start(readings: Readings) -> str | None:
    """When the first reading begins, which shows how the file's clock was understood."""
    starts = [int(series.start[0]) for series in readings.directions if len(series)]
    return local_time(min(starts)).isoformat() if starts else None


def bill_json(bill: Rated) -> dict[str, Any]:
    return {
        "billing_month": str(bill.period.billing_month),
        "first_day": str(bill.period.start),
        "last_day": str(bill.period.last_day),
        "total": str(bill.total),
        "lines": [line.to_json() for line in bill.lines],
    }


def compared_json(quote: Quote) -> dict[str, Any]:
    return {
        "code": quote.rate_code.code,
        "name": quote.rate_code.name,
        "total": str(quote.total) if quote.bills else None,
        "objection": quote.objection,
        "bills": [bill_json(bill) for bill in quote.bills],
    }


def usage_text(readings: Readings) -> str:
    delivered, received = (energy(series.total_wh, 3) for series in readings.directions)
    return f"{count(readings.intervals, 'interval')}: {delivered} delivered, {received} received"


def quote_text(quote: Quote) -> Iterator[str]:
    rows = [
        [(line.description, working(line), dollars(line.amount), f"sheet {line.sheet}") for line in bill.lines]
        + [("Total", "", dollars(bill.total), "")]
        for bill in quote.bills
    ]
    laid_out = iter(_columns([row for bill in rows for row in bill], "<>><"))
    yield f"{quote.rate_code.name} ({quote.rate.schedule} {quote.rate_code.code})"
    for bill, own in zip(quote.bills, rows, strict=True):
        yield f"\n{bill.period.billing_month.name}: {bill.period}, {energy(bill.used_wh, 3)}"
        yield from (f"  {next(laid_out)}" for _ in own)
        yield from (f"  {note}" for note in rating_notes(bill))
    if quote.bills:
        yield f"\n{count(len(quote.bills), 'bill')}: {dollars(quote.total)}"


def comparison_text(quotes: Sequence[Quote], prices: Month) -> Iterator[str]:
    if priced := [quote for quote in quotes if quote.bills]:
        yield f"At the prices of {prices.name}\n"
        rows = [
            ("", "", *(quote.rate_code.name for quote in priced)),
            ("Month", "Usage", *(quote.rate_code.code for quote in priced)),
        ]
        for bills in zip(*(quote.bills for quote in priced), strict=True):
            month, used = str(bills[0].period.billing_month), energy(bills[0].used.delivered_wh)
            rows.append((month, used, *(dollars(bill.total) for bill in bills)))
        rows.append(("Total", "", *(dollars(quote.total) for quote in priced)))
        yield from _columns(rows, "<" + ">" * (len(priced) + 1))
        yield ""
        for quote in quotes:
            terms = " ".join(PublishedRate(quote.rate, quote.rate_code).terms)
            yield f"{quote.rate_code.name}: {quote.objection or terms}"


def _columns(rows: Sequence[Sequence[str]], aligns: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(f"{cell:{align}{width}}" for cell, align, width in zip(row, aligns, widths, strict=True)).rstrip()
        for row in rows
    ]
