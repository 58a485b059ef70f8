"""What of billing's own goes with a move: the rate does where it can, and ways of paying do not."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import Month
from accounts.refusals import Refusal
from billing import hooks
from billing.autopay.enrolling import active_autopay
from billing.enrollment.eligibility import Choices
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import default_rate, facts_of
from billing.enrollment.switching import check_switch, set_opening_rate
from billing.rating.conditions import CONDITIONS, is_meant_for, unmet_by_facts
from billing.tariffs.library import current_book
from billing.tariffs.published import PublishedRate


def what_would_move(old: ServiceAccount, new: ServiceAccount | None, today: date) -> list[str]:
    """For the preview. `new` is not saved yet, and is None if staff must look at the application first."""
    return [
        *_preview_rate(old, new, today),
        *_what_stays_behind(old),
        *(line for each in hooks.everyone for line in each.moving(old, new, today)),
    ]


def carry_over(old: ServiceAccount, new: ServiceAccount, by: User, today: date) -> list[str]:
    """Move whatever can move, and say what did and did not."""
    return [
        *_carry_rate(old, new, by, today),
        *_what_stays_behind(old),
        *(line for each in hooks.everyone for line in each.moved(old, new, by, today)),
    ]


def _what_stays_behind(old: ServiceAccount) -> Iterator[str]:
    if active_autopay(old):
        yield _("Autopay does not move. To keep it, set it up again on your new account.")
    if hooks.prepaid([old]):
        yield _("PowerPay does not move. You will get a monthly bill at the new address unless you join it again.")


def _own_rate(old: ServiceAccount, new: ServiceAccount | None, today: date) -> PublishedRate | None:
    """Their latest rate, even one that is yet to start, unless the new account would open on it anyway."""
    latest = old.enrollments.order_by("start_date").last()
    if not latest:
        return None
    book = current_book()
    own = PublishedRate(*book.rate(latest.rate_code, Month.of(today)))
    try:
        usual_code = default_rate(book, new or old, Month.of(today))
    except Refusal:
        return own
    if own.rate_code.code == usual_code:
        return None
    # A rate that the tariff imposed went by the use at the old address, so it is nobody's choice.
    return None if latest.cause == RateEnrollment.Cause.REQUIRED else own


def _obstacle(own: PublishedRate, new: ServiceAccount | None) -> str:
    """Why the rate cannot move, as far as that can be told before the new account exists."""
    if own.rate.closed_since:
        return _("It is closed to new accounts.")
    if own.rate_code.net_billing or own.rate_code.by_arrangement:
        return _("It takes an agreement for each address. Call us to make one.")
    if not new:
        return ""
    facts = facts_of(new)
    if not is_meant_for(own.rate, own.rate_code, facts):
        return _("It is for another kind of service.")
    unmet = unmet_by_facts(own.rate_code, facts)
    meter = new.premises.meter_on(new.move_in_date)
    if "ami_meter" in own.rate_code.requires and not (meter and meter.is_ami):
        unmet.append("ami_meter")
    return CONDITIONS[unmet[0]].unmet if unmet else ""


def _does_not_move(own: PublishedRate, why: str) -> str:
    return _("Your rate, %(rate)s, does not move. %(why)s You can choose a rate on your new account's Rates page.") % {
        "rate": own.rate_code.name,
        "why": why,
    }


def _moves(own: PublishedRate) -> Iterator[str]:
    yield _("Your rate, %(rate)s, moves with you.") % {"rate": own.rate_code.name}
    if "electric_vehicle" in own.rate_code.requires:
        yield _("If you will not charge an electric vehicle at the new address, choose another rate.")


def _preview_rate(old: ServiceAccount, new: ServiceAccount | None, today: date) -> list[str]:
    own = _own_rate(old, new, today)
    if not own:
        return []
    if why := _obstacle(own, new):
        return [_does_not_move(own, why)]
    if not new:
        return [_("Your rate, %(rate)s, moves with you if the new address can have it.") % {"rate": own.rate_code.name}]
    return list(_moves(own))


def _carry_rate(old: ServiceAccount, new: ServiceAccount, by: User, today: date) -> list[str]:
    own = _own_rate(old, new, today)
    if not own:
        return []
    if why := _obstacle(own, new):
        return [_does_not_move(own, why)]
    code = own.rate_code.code
    try:
        check_switch(Choices(current_book(), new, today), code)
        # As the opening rate it applies from the first day, and starts no minimum stay that they did not agree to.
        set_opening_rate(new, code, by, f"Carried over from account {old}", today)
    except Refusal as refusal:
        return [_does_not_move(own, refusal.message)]
    return list(_moves(own))
