"""Calling an event."""

from datetime import datetime, time, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import CENTRAL, DAY, Month
from accounts.quantities import in_kw, per_mwh
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.market.prices import node_on, prices_between
from billing.tariffs.library import current_book
from programs.curtailment.models import CurtailmentContract, CurtailmentEvent, Invitation

# Sheet 69-1.
NOTICE_BY = time(16)
MOST_IN_A_DAY = 2
ENROLLMENT = timedelta(days=30)


@transaction.atomic
def call_event(event: CurtailmentEvent, by: User, now: datetime) -> CurtailmentEvent:
    """The price is half the mean day-ahead price of its hours, or the sheet's floor."""
    # Two events called at once wait for each other here.
    contracts = list(CurtailmentContract.objects.select_for_update().exclude(end_date__lte=event.date).order_by("pk"))
    if now > datetime.combine(event.date - DAY, NOTICE_BY, CENTRAL):
        raise Refusal("too_late", "Customers must be told by 4 pm on the day before.")
    if event.first_hour + event.hours > 24:
        raise Refusal("bad_hours", "An event ends by midnight.")
    opens, closes = event.instants
    near = CurtailmentEvent.objects.filter(date__range=(event.date - DAY, event.date + DAY))
    if near.filter(date=event.date).count() >= MOST_IN_A_DAY:
        raise Refusal("too_many_events", f"There can be {MOST_IN_A_DAY} events in a day.")
    if any(other.instants[0] <= closes and opens <= other.instants[1] for other in near):
        raise Refusal("too_close", "There must be at least an hour between events.")
    book = current_book()
    prices = prices_between(node_on(book, event.date), opens, closes)
    if len(prices) < event.hours:
        raise Refusal("unknown_price", "Import SPP's day-ahead prices for those hours first.")
    floor = book.item("VCS", "lowest_price", Month.of(event.date)).known_price
    event.price = max(round(sum(prices.values(), Decimal(0)) / event.hours / 2, 4), floor)
    event.save()
    for contract in contracts:
        if contract.requested_date + ENROLLMENT <= event.date and event.date in contract.account.service:
            _invite(contract, event, now)
    record(None, by, f"Called a curtailment event for {event}")
    return event


def _invite(contract: CurtailmentContract, event: CurtailmentEvent, now: datetime) -> None:
    account, kw = contract.account, contract.average_on_peak_kw
    Invitation.objects.create(
        contract=contract,
        account=account,
        event=event,
        average_on_peak_kw=kw,
        needs_attestation=bool(contract.other_program),
    )
    offer = _("We will pay %(price)s for each MWh by which your highest hour stays under %(average_on_peak_kw)s.")
    told = [
        say(offer, price=per_mwh(event.price), average_on_peak_kw=in_kw(kw)),
        "It is your choice, and there is no charge if you do not.",
    ]
    subject = say(_("Curtailment event: %(event)s"), event=event.in_words)
    message = Message("curtailment", subject, told, account.url("program", "curtailment"))
    notify(account, message, now.astimezone(CENTRAL).date())
