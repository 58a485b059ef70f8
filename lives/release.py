"""What the product under test has. An older commit lacks some of it, and those parts of a life are skipped."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from django.urls import is_valid_path


@cache
def has_route(name: str) -> bool:
    return bool(is_valid_path(f"/api/v1/accounts/1000000000/{name}/"))


def has_statement() -> bool:
    return has_route("statement")


@cache
def _operation(module: str, name: str) -> Callable[..., Any] | None:
    try:
        return getattr(import_module(module), name, None)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        return None


def renegotiate() -> Callable[..., Any] | None:
    return _operation("billing.agreements.renegotiating", "renegotiate")


def record_bill_mailing() -> Callable[..., Any] | None:
    return _operation("billing.bills.mailing", "record_mailing")


def record_commission_call() -> Callable[..., Any] | None:
    return _operation("programs.older_adult.commission", "record_call")


def fetch_weather() -> Callable[..., Any] | None:
    return _operation("billing.cutoffs.tasks", "fetch_weather")


def awaits_verification() -> Callable[..., Any] | None:
    return _operation("billing.payments.outcomes", "awaits_verification")


def lacking() -> set[str]:
    """The events that cannot occur in this release."""
    lacks = set()
    if not has_statement():
        lacks |= {"obeyed: cut_off_final", "obeyed: reminder", "obeyed: an offer of a down payment"}
        lacks |= {"obeyed: payment_failed", "obeyed: dispute_closed", "obeyed: agreement", "obeyed: due_date"}
        lacks |= {"customer: reformed by an agreement", "judged: a down payment", "judged: the amount in: admin"}
    if not has_route("extension"):
        lacks.add("chose: extension")
    if not renegotiate():
        lacks.add("chose: renegotiation")
    if not record_bill_mailing():
        lacks.add("staff: recorded the mailing of a bill")
    if not fetch_weather():
        lacks |= {"weather: fetched", "obeyed: autopay_off"}
    return lacks
