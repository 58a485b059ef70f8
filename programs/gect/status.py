"""Where an account's subscriptions stand."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.quantities import with_prefix
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing.rating.lines import ZERO
from programs.gect import pools
from programs.gect.attestation import attested_years
from programs.gect.changing import next_change_date
from programs.gect.dates import end_after_notice
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import ALL_USE, NOTICE, Option
from programs.gect.prices import monthly_cost, own_price
from programs.standing import Fact, Link, State, Status

_LABELS = {
    State.WAITING_LIST: "Waiting list",
    State.STARTING: "Starts soon",
    State.ON: "On",
    State.ENDING: "Ending",
    State.ENDED: "Ended",
}


def status_of(account: ServiceAccount, today: date) -> Status | None:
    current = list(account.green_subscriptions.unended(today).exclude(ending=Ending.SWITCHED))
    years = attested_years(account)
    if not (current or years):
        return None
    admitted = [each for each in current if each.start_date]
    cost = _monthly_cost(admitted, today)
    pay_before_date = _pay_before_date(account, today)
    described = [_details(each, today) for each in current]

    facts = [] if cost is None else [Fact("monthly_cost", "Monthly, before tax", cost)]
    for each in described:
        facts += _facts(each, today, is_alone=len(current) == 1)

    notes = [_warning(pay_before_date)] if pay_before_date else []
    notes += [note for each in current for note in _notes(each, today)]
    if admitted and not years:
        notes.append("After each year ends we retire your certificates, and their attestation appears here.")
    if any(pools.pool_of(each.kind).is_illustration for each in current):
        notes.append("The size of the pool is made up, as an illustration.")

    links = [
        Link(f"Attestation of your {year} certificates (PDF)", account.url("gect_attestation", year)) for year in years
    ]
    details = {
        "monthly_cost": cost,
        "pay_before_date": pay_before_date,
        "subscriptions": described,
        "attested_years": years,
    }
    state = _state(admitted, today) if current else State.ENDED
    return Status(_LABELS[state], facts, notes, links, state=state, details=details)


def warning(account: ServiceAccount, today: date) -> str:
    pay_before_date = _pay_before_date(account, today)
    return _warning(pay_before_date) if pay_before_date else ""


def _pay_before_date(account: ServiceAccount, today: date) -> date | None:
    warned = account.green_subscriptions.held(today).filter(warned_date__isnull=False).first()
    return warned.warned_date + NOTICE if warned and warned.warned_date else None


def _warning(pay_before_date: date) -> str:
    told = _("To keep Green Energy Choice, pay what is past due before %(pay_before_date)s.")
    return say(told, pay_before_date=pay_before_date)


def _state(admitted: list[GreenSubscription], today: date) -> State:
    if not admitted:
        return State.WAITING_LIST
    if all(each.ending for each in admitted):
        return State.ENDING
    return State.ON if any(each.start_date and each.start_date <= today for each in admitted) else State.STARTING


def _monthly_cost(admitted: list[GreenSubscription], today: date) -> Decimal | None:
    try:
        return sum((monthly_cost(each, today) for each in admitted), ZERO) if admitted else None
    except Refusal:
        return None  # Option D may lack its figures.


def _locked_to_date(subscription: GreenSubscription, today: date) -> date | None:
    is_locked = subscription.locked_price is not None and subscription.is_in_first_term(today)
    return subscription.term_end_date if is_locked else None


def _details(subscription: GreenSubscription, today: date) -> dict[str, Any]:
    details: dict[str, Any] = {
        "option": subscription.option,
        "state": _state([subscription], today) if subscription.start_date else State.WAITING_LIST,
        "blocks" if subscription.kind == Option.B else "percent": subscription.amount,
        "price_locked_to_date": _locked_to_date(subscription, today),
        "ending": subscription.ending,
        "rejoin_date": subscription.rejoin_date,
    }
    with suppress(Refusal):
        price = own_price(subscription, today)
        details["price"] = price.charge.normalize()
        details["fuel_credit"] = price.fuel_credit.normalize()
        details["is_price_made_up"] = price.is_illustration
    if not subscription.start_date:
        details["place_in_line"] = pools.place_in_line(subscription, today)
        return details
    details["start_date"] = subscription.start_date
    details["end_date"] = subscription.end_date
    details["next_change_date"] = next_change_date(subscription, today)
    if not subscription.end_date:
        details["renewal_date"] = end_after_notice(subscription, today)
        details["notice_date"] = details["renewal_date"] - NOTICE
    return details


def _facts(details: dict[str, Any], today: date, *, is_alone: bool) -> Iterator[Fact]:
    option = details["option"]
    has_started = details.get("start_date", date.max) <= today
    lines = [
        ("blocks", "blocks a month", details.get("blocks")),
        ("percent", "percent of use", details.get("percent")),
        ("place", "place on the waiting list", details.get("place_in_line")),
        ("start_date", "since" if has_started else "starts", details.get("start_date")),
        ("end_date", "ends", details.get("end_date")),
        ("renewal_date", "renews", details.get("renewal_date")),
        ("notice_date", "give notice by", details.get("notice_date")),
        ("next_change_date", "next change allowed", details.get("next_change_date")),
    ]
    for key, label, value in lines:
        if value is not None:
            yield Fact(
                f"{option.lower()}_{key}", label.capitalize() if is_alone else f"Option {option}: {label}", value
            )


def _notes(subscription: GreenSubscription, today: date) -> Iterator[str]:
    option = subscription.option
    with suppress(Refusal):
        price = own_price(subscription, today).in_words
        told = [say(_("Option %(option)s costs %(price)s."), option=option, price=price)]
        if locked_to_date := _locked_to_date(subscription, today):
            told.append(say(_("The price is locked until %(term_end_date)s."), term_end_date=locked_to_date))
        yield together(told)
    levels = list(subscription.levels.all())
    if len(levels) > 1 and today < levels[-1].start_date:
        yield say(
            _("Until %(change_date)s it stays at %(amount)s."),
            change_date=levels[-1].start_date,
            amount=with_prefix("old", subscription.kind.spell(levels[-2].amount)),
        )
    if subscription.ending == Ending.UNDER_100:
        told_why = _("Why option %(option)s ends: the %(percent_needed)s under the blocks ends.")
        yield say(told_why, option=option, percent_needed=ALL_USE)
    elif subscription.ending:
        yield f"Why option {option} ends: {subscription.get_ending_display().lower()}."
    if subscription.rejoin_date:
        yield say(_("You can join again from %(rejoin_date)s."), rejoin_date=subscription.rejoin_date)
