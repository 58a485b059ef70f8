"""The notices of a cut-off. Each one that names an amount is recorded as a demand, and binds us."""

from datetime import date, timedelta
from decimal import Decimal

from django.conf import settings
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.notices import texts
from accounts.notices.compose import Message, notify
from accounts.notices.models import Audience, Notice
from accounts.periods import DAY
from accounts.quantities import counted
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing import hooks
from billing.agreements import agreeing
from billing.collections.demands import last_payment, standing_offer
from billing.collections.history import returned_payments
from billing.cutoffs import amounts, dates, protections
from billing.cutoffs.models import CutOff
from billing.cutoffs.safety.wording import uncleared_shutoffs
from billing.ledger.demands import channel_for
from billing.ledger.models import PaymentDemand
from billing.ledger.statement import pay_by
from billing.tariffs.library import terms_on

CONSUMER_SERVICES_PHONE = "800-522-8154"
_HOURS_TO_RECONNECT = 24
# After this many returned payments in twelve months, only money that has cleared stops a cut-off.
_RETURNS_BEFORE_CLEARED_ONLY = 2


def send_first_notice(account: ServiceAccount, amount: Decimal, today: date) -> None:
    notice_days = terms_on(today).notice_days
    first_date = dates.first_day_after(protections.holds(account, today), today + timedelta(days=notice_days))
    down_payment = down_payment_to_offer(account, amount, today)
    figures = {"amount": amount, "premises": account.premises, "days": notice_days, "due_date": first_date - DAY}
    paragraphs = [
        say(_("%(amount)s is past due for %(premises)s."), **figures),
        say(_("We never cut off service sooner than %(days)s days after we mail this notice."), **figures),
        _pay_or_else(amount, first_date),
        *_help(account, down_payment, first_date - DAY, today),
    ]
    subject = say(_("Cut-off notice: pay %(amount)s by %(due_date)s to keep your electricity on"), **figures)
    message = Message("cut_off_notice", subject, paragraphs, account.url("home"), audience=_audience(account, today))
    letter = notify(account, message, today, Notice.Channel.LETTER)
    notify(account, message, today)
    open_cut_off(letter, message, amount, notice_days, today, first_date=first_date, down_payment=down_payment)


def open_cut_off(
    letter: Notice,
    message: Message,
    amount: Decimal,
    waiting_days: int,
    today: date,
    *,
    first_date: date | None = None,
    down_payment: Decimal | None = None,
    is_prepaid: bool = False,
) -> None:
    """The wait runs from the day that `letter` goes out. `first_date` is the day that it names for the cut-off."""
    account = letter.account
    cut_off = CutOff.objects.create(
        account=account,
        notice_date=today,
        amount=amount,
        due_by_date=today - DAY,
        letter=letter,
        is_prepaid=is_prepaid or letter.channel != Notice.Channel.LETTER,
        waiting_days=waiting_days,
    )
    last_day = (first_date or cut_off.earliest_date(today)) - DAY
    _record(cut_off, PaymentDemand.Kind.CUT_OFF_NOTICE, letter, amount, last_day, down_payment=down_payment)
    record(account, None, f"Gave notice of a cut-off for {dollars(amount)}")
    for each in hooks.everyone:
        each.cut_off_notice_sent(account, message, today)


def send_final_notice(cut_off: CutOff, today: date, *, because: str = "") -> None:
    """It goes by every channel that we have."""
    account = cut_off.account
    holds = list(protections.holds(account, today))
    first_date = max(dates.date_by_notices(cut_off, holds, today), dates.after_final_notice(today))
    amount = amounts.owed_for_a_new_notice(cut_off, today, cleared_only=_takes_only_cleared_money(account, today))
    down_payment = down_payment_to_offer(account, amount, today)
    figures = {
        "amount": amount,
        "premises": account.premises,
        "notice_date": cut_off.notice_date,
        "due_date": first_date - DAY,
    }
    paragraphs = [
        because,
        say(_("%(amount)s from our cut-off notice of %(notice_date)s is still unpaid for %(premises)s."), **figures),
        _pay_or_else(amount, first_date),
        *_help(account, down_payment, first_date - DAY, today),
    ]
    subject = say(_("Final notice: pay %(amount)s by %(due_date)s, or your electricity may be cut off"), **figures)
    message = Message("cut_off_final", subject, paragraphs, account.url("home"), audience=_audience(account, today))

    letter = notify(account, message, today, Notice.Channel.LETTER)
    email = notify(account, message, today, Notice.Channel.EMAIL) if account.email else None
    if account.phone and texts.are_available():
        notify(account, message, today, Notice.Channel.TEXT)
    kind = PaymentDemand.Kind.FINAL_NOTICE
    _record(cut_off, kind, letter, amount, first_date - DAY, down_payment=down_payment, email_copy=email)
    record(account, None, f"Gave final notice of a cut-off for {dollars(amount)}")
    for each in hooks.everyone:
        each.cut_off_notice_sent(account, message, today)


def send_disconnection_notice(cut_off: CutOff, today: date) -> None:
    account = cut_off.account
    subject = _("Your service has been cut off")
    done = say(
        _("Service at %(street)s was cut off on %(cut_off_date)s."), street=account.premises.street, cut_off_date=today
    )
    if cut_off.was_in_error:
        sorry = _("That was our mistake, and we are sorry. There is no charge for putting it right.")
        notify(account, Message("disconnected", subject, [done, sorry], account.url("home")), today)
        return

    cleared_only = _takes_only_cleared_money(account, today)
    amount = amounts.payable(amounts.unpaid_debt(cut_off, today, cleared_only=cleared_only))
    last_day = today + timedelta(days=terms_on(today).notice_days)
    down_payment = None if cut_off.is_prepaid else down_payment_to_offer(account, amount, today)
    paragraphs = [
        done,
        together([pay_by(amount, last_day), reconnection_in_words(cut_off)]),
        *_help(account, down_payment, last_day, today),
    ]
    subject = say(_("Your service has been cut off: pay %(amount)s to have it back on"), amount=amount)
    message = Message("disconnected", subject, paragraphs, account.url("home"), audience=_audience(account, today))
    notice = notify(account, message, today, channel_for(account, message))
    _record(cut_off, PaymentDemand.Kind.RECONNECTION, notice, amount, last_day, down_payment=down_payment)


def reconnection_in_words(cut_off: CutOff) -> str:
    if uncleared_shutoffs(cut_off.account.premises_id).exists():
        return _("It is also off for safety, so it comes back on only once you have paid and we have cleared that.")
    if cut_off.is_prepaid:
        told = _("Once you have paid, we reconnect it within %(hours)s hours, at no charge.")
    else:
        told = _("Once you have paid, we reconnect it within %(hours)s hours. That is free if we can do it remotely.")
    return say(told, hours=_HOURS_TO_RECONNECT)


def when_it_will_be_on() -> str:
    return say(_("It will be on within %(hours)s hours."), hours=_HOURS_TO_RECONNECT)


def _record(
    cut_off: CutOff, kind: PaymentDemand.Kind, notice: Notice, amount: Decimal, last_day: date, **more: object
) -> None:
    account = cut_off.account
    PaymentDemand.objects.create(
        account=account,
        kind=kind,
        made_date=notice.notice_date,
        amount=amount,
        pay_by_date=last_day,
        notice=notice,
        cut_off=cut_off,
        last_payment=last_payment(account),
        needs_cleared_money=not cut_off.is_prepaid and _takes_only_cleared_money(account, notice.notice_date),
        **more,
    )


def _takes_only_cleared_money(account: ServiceAccount, today: date) -> bool:
    return returned_payments(account, today) >= _RETURNS_BEFORE_CLEARED_ONLY


def down_payment_to_offer(account: ServiceAccount, amount: Decimal, today: date) -> Decimal | None:
    """Give what would start an agreement, if they can have one and it is less than the amount being asked."""
    if standing_offer(account):
        down_payment = agreeing.down_payment_still_needed(account, today)
    else:
        try:
            down_payment = agreeing.offer(account, None, today).down_payment
        except Refusal:
            return None
    # A down payment that left too little to be cut off for would end the notice, and start no agreement.
    is_worth_offering = 0 < down_payment < amount - terms_on(today).smallest_debt
    return amounts.payable(down_payment) if is_worth_offering else None


def offer_in_words(down_payment: Decimal, today: date, last_day: date | None = None) -> str:
    """A notice gives its last day, and has just asked for the whole amount."""
    figures = {"amount": down_payment, "bills": counted(terms_on(today).most_instalments, "bill")}
    if last_day:
        offer = say(_("Or pay at least %(amount)s by %(due_date)s."), **figures, due_date=last_day)
    else:
        offer = say(_("Pay at least %(amount)s."), **figures)
    result = say(_("That starts a payment agreement, which spreads the rest over your next %(bills)s."), **figures)
    return together([offer, result])


def cleared_money_in_words() -> str:
    told = _(
        "Two of your payments have been returned in the last %(months)s months, so only money that has cleared counts. "
        "A card or cash counts at once. A bank payment takes up to four business days, and a check takes ten days."
    )
    return say(told, months=12)


def other_ways(account: ServiceAccount, today: date) -> list[hooks.Alert]:
    return [way for each in hooks.everyone for way in each.ways_to_prevent_cut_off(account, today)]


def _audience(account: ServiceAccount, today: date) -> Audience:
    """A notice leaves out the offer of a protection that a home has had, and its dates allow for any hold."""
    offered = {way.kind for way in other_ways(account, today)}
    is_home = account.customer.kind == account.customer.Kind.RESIDENTIAL
    return Audience.MEDICAL if is_home and not offered.issuperset(hooks.MEDICAL_ALERTS) else Audience.EVERYONE


def where_to_turn() -> list[str]:
    """Give the words that end every notice of a cut-off."""
    phones = {"phone": settings.UTILITY["phone"], "commission": CONSUMER_SERVICES_PHONE}
    call = _(
        "Call us at %(phone)s for help. If we cannot agree, you can call the Consumer Services Division of the "
        "Oklahoma Corporation Commission at %(commission)s. We never collect payment at your door."
    )
    return [call % phones, settings.PRESCRIBED_WORDING]


def _pay_or_else(amount: Decimal, first_date: date) -> str:
    or_else = _("If you do not, we may cut off your electricity from %(weekday)s, %(earliest_date)s.")
    return together(
        [pay_by(amount, first_date - DAY), say(or_else, weekday=f"{first_date:%A}", earliest_date=first_date)]
    )


def _help(account: ServiceAccount, down_payment: Decimal | None, last_day: date, today: date) -> list[str]:
    paragraphs = []
    if down_payment:
        paragraphs.append(offer_in_words(down_payment, today, last_day))
    if _takes_only_cleared_money(account, today) and not hooks.prepaid([account]):
        paragraphs.append(cleared_money_in_words())
    return [*paragraphs, *(way.text for way in other_ways(account, today)), *where_to_turn()]
