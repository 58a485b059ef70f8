"""Where an account's subscriptions stand."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.periods import spell
from accounts.refusals import Refusal
from billing.rating.lines import ZERO
from programs.gect import pools
from programs.gect.attestation import attested_years
from programs.gect.changing import next_change_date
from programs.gect.dates import end_after_notice
from programs.gect.models import Ending, GreenSubscription
from programs.gect.options import NOTICE, Option
from programs.gect.prices import monthly_cost, own_price
from programs.standing import Fact, Link, Status


def status_of(account: ServiceAccount, today: date) -> Status | None:
    current = list(account.green_subscriptions.unended(today).exclude(ending=Ending.SWITCHED))
    links = [
        Link(f"Attestation of your {year} certificates (PDF)", account.url("gect_attestation", year))
        for year in attested_years(account)
    ]
    if not current:
        return Status("Ended", links=links) if links else None
    admitted = [each for each in current if each.start_date]
    facts = list(_cost(admitted, today)) if admitted else []
    for each in current:
        facts += _facts(each, today, is_alone=len(current) == 1)
    notes = [*filter(None, [warning(account, today)]), *(note for each in current for note in _notes(each, today))]
    if admitted and not links:
        notes.append("After each year ends we retire your certificates, and their attestation appears here.")
    if any(pools.pool_of(each.kind).is_illustration for each in current):
        notes.append("The size of the pool is made up, as an illustration.")
    return Status(_label(admitted, today), facts, notes, links)


def warning(account: ServiceAccount, today: date) -> str:
    warned = account.green_subscriptions.held(today).filter(warned_date__isnull=False).first()
    if not (warned and warned.warned_date):
        return ""
    return f"To keep Green Energy Choice, pay what is past due before {spell(warned.warned_date + NOTICE)}."


def _label(admitted: list[GreenSubscription], today: date) -> str:
    if not admitted:
        return "Waiting list"
    if all(each.ending for each in admitted):
        return "Ending"
    return "On" if any(each.start_date and each.start_date <= today for each in admitted) else "Starts soon"


def _cost(admitted: list[GreenSubscription], today: date) -> Iterator[Fact]:
    with suppress(Refusal):  # Option D may lack its figures.
        cost = sum((monthly_cost(each, today) for each in admitted), ZERO)
        yield Fact("monthly_cost", "Monthly, before tax", cost)


def _facts(subscription: GreenSubscription, today: date, *, is_alone: bool) -> Iterator[Fact]:
    def fact(key: str, label: str, value: date | int | str) -> Fact:
        own_label = label.capitalize() if is_alone else f"Option {subscription.option}: {label}"
        return Fact(f"{subscription.option.lower()}_{key}", own_label, value)

    if subscription.kind == Option.B:
        yield fact("blocks", "blocks a month", subscription.amount)
    else:
        yield fact("percent", "percent of use", subscription.amount)
    if not subscription.start_date:
        yield fact("place", "place on the waiting list", pools.place_in_line(subscription, today))
        return
    yield fact("start_date", "since" if subscription.start_date <= today else "starts", subscription.start_date)
    if subscription.end_date:
        yield fact("end_date", "ends", subscription.end_date)
    else:
        yield fact("renewal_date", "renews", (renewal := end_after_notice(subscription, today)))
        yield fact("notice_date", "give notice by", renewal - NOTICE)
    if again := next_change_date(subscription, today):
        yield fact("next_change_date", "next change allowed", again)


def _notes(subscription: GreenSubscription, today: date) -> Iterator[str]:
    locked_until = subscription.term_end_date
    is_locked = subscription.locked_price is not None and subscription.is_in_first_term(today)
    with suppress(Refusal):
        lock = f" The price is locked until {spell(locked_until)}." if is_locked and locked_until else ""
        yield f"Option {subscription.option} costs {own_price(subscription, today)}.{lock}"
    levels = list(subscription.levels.all())
    if len(levels) > 1 and today < levels[-1].start_date:
        yield f"Until {spell(levels[-1].start_date)} it stays at {subscription.kind.spell(levels[-2].amount)}."
    if subscription.ending:
        yield f"Why option {subscription.option} ends: {subscription.get_ending_display().lower()}."
    if subscription.rejoin_date:
        yield f"You can join again from {spell(subscription.rejoin_date)}."
