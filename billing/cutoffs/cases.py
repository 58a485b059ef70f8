"""A cut-off from notice to order, and everything that calls one off."""

from datetime import date
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, notify, withdraw
from accounts.prepared import prepared
from accounts.sentences import say, together
from billing import hooks
from billing.agreements import agreeing
from billing.business_days import is_business_day
from billing.collections.debts import collectible
from billing.collections.demands import paid_toward_offer, standing_offer
from billing.cutoffs import amounts, connecting, dates, notices, protections
from billing.cutoffs.models import CutOff, SafetyShutoff, ServiceOrder
from billing.cutoffs.notices import open_cut_off as open_cut_off
from billing.cutoffs.safety.wording import tell_why_it_is_off, uncleared_shutoffs
from billing.moved import moved_names
from billing.payments.in_flight import has_untried_payment
from billing.payments.models import Payment
from billing.tariffs.library import terms_on

__getattr__ = moved_names(CutOffs="billing.cutoffs.hooks")

Action = ServiceOrder.Action
Status = ServiceOrder.Status
# The notices, and their copies, that need not be sent once a case is closed.
_NOTICE_KINDS = ("cut_off_notice", "cut_off_final", "cut_off_due", "disconnected", "cut_off_copy", "cut_off_commission")


@prepared
def _open_cases(account_id: int) -> QuerySet[CutOff]:
    return CutOff.objects.filter(account=account_id, closed_date=None)


def open_case(account: ServiceAccount) -> CutOff | None:
    case = next(iter(_open_cases(account.pk)), None)
    if case:
        case.account = account
    return case


def ways_to_prevent(account: ServiceAccount, today: date) -> list[hooks.Alert]:
    """List the ways besides paying it all. An amount is named only if a notice has bound us to it."""
    ways = notices.other_ways(account, today)
    cut_off = open_case(account)
    if not cut_off or cut_off.is_prepaid:
        return ways
    owed = _owed(cut_off, today)
    down_payment = notices.down_payment_to_offer(account, owed, today)
    if down_payment is None:
        return ways
    if standing_offer(account):
        text = notices.offer_in_words(down_payment, today)
    else:
        text = _("You can ask for a payment agreement, which spreads most of it over your next bills.")
    return [
        hooks.Alert("info", text, account.url("agreement"), _("See a payment agreement"), hooks.AlertKind.AGREEMENT),
        *ways,
    ]


def _owed(cut_off: CutOff, today: date) -> Decimal:
    """A cut-off that was our mistake leaves the customer owing only what its notices named."""
    if cut_off.disconnected_date and not cut_off.was_in_error:
        return amounts.owed_to_reconnect(cut_off, today)
    return amounts.owed_under(cut_off, today)


def give_notice(account: ServiceAccount, today: date) -> None:
    if open_case(account) or agreeing.active_agreement(account) or hooks.prepaid([account]):
        return
    amount = collectible(account, today)
    if amount > terms_on(today).smallest_debt and not hooks.is_collection_paused(account, today):
        notices.send_first_notice(account, amount, today)


def give_final_notice(account: ServiceAccount, today: date) -> None:
    """Send it as late as it can go without putting off the day that the first notice named."""
    cut_off = open_case(account)
    if not cut_off or cut_off.is_prepaid or cut_off.disconnected_date or not cut_off.mailed_date:
        return
    holds = list(protections.holds(account, today))
    if dates.final_notice(cut_off, holds) or any(hold.last_date is None for hold in holds):
        return
    is_time = dates.after_final_notice(today) >= dates.date_by_notices(cut_off, holds, today)
    if is_time and not amounts.is_settled(cut_off, today):
        notices.send_final_notice(cut_off, today)


def order_if_due(account: ServiceAccount, today: date) -> None:
    cut_off = open_case(account)
    if not cut_off or cut_off.disconnected_date or not is_business_day(today):
        return
    # After a payment withdraws an order, the customer has the rest of the day.
    if cut_off.orders.filter(ended_date=today).exists() or _has_open_order(account):
        return
    if any(protections.reasons_not_to_order(cut_off, today)):
        return
    order = ServiceOrder.objects.create(account=account, cut_off=cut_off, action=Action.DISCONNECT)
    record(account, None, f"Raised {order}")
    figures = {"amount": amounts.payable(amounts.owed_under(cut_off, today))}
    subject = say(_("Your service may be cut off today unless you pay %(amount)s"), **figures)
    body = _("Pay %(amount)s now. That is what is left from your cut-off notice, and it stops the cut-off at once.")
    notify(
        account,
        Message("cut_off_due", subject, [say(body, **figures), *notices.where_to_turn()], account.url("home")),
        today,
    )


def _has_open_order(account: ServiceAccount) -> bool:
    return account.service_orders.filter(status__in=ServiceOrder.OPEN).exists()


def withdraw_order(account: ServiceAccount, why: str, today: date, *, action: str = Action.DISCONNECT) -> None:
    for order in account.service_orders.filter(action=action, status__in=ServiceOrder.OPEN):
        order.status = Status.WITHDRAWN
        order.ended_date = today
        order.note = why
        order.save()
        record(account, None, f"Withdrew {order}", why)


def close_case(cut_off: CutOff, outcome: str, today: date) -> None:
    account = cut_off.account
    withdraw_order(account, outcome, today)
    cut_off.closed_date = today
    cut_off.outcome = outcome
    cut_off.save(update_fields=["closed_date", "outcome"])
    record(account, None, f"Closed the {str(cut_off).lower()}", outcome)
    withdraw(account.notices.filter(kind__in=_NOTICE_KINDS))


def review(account: ServiceAccount, today: date) -> None:
    """Call off whatever is no longer justified, and reconnect whoever has earned it."""
    cut_off = open_case(account)
    if cut_off is None:
        return
    if today not in account.service:
        account.service_orders.filter(status__in=ServiceOrder.OPEN).update(status=Status.WITHDRAWN, ended_date=today)
        close_case(cut_off, "Service ended", today)
        return

    _start_agreement_if_paid_for(cut_off, today)
    if cut_off.disconnected_date:
        if _may_be_reconnected(cut_off, today):
            order_reconnection(account, cut_off, today)
    elif cut_off.was_in_error or agreeing.active_agreement(account) or _is_paid(cut_off, today):
        close_case(cut_off, _why_it_no_longer_applies(cut_off), today)
        told = say(_("The cut-off notice of %(notice_date)s no longer applies."), notice_date=cut_off.notice_date)
        notify(account, Message("cut_off_cancelled", _("Your cut-off notice is canceled"), [told]), today)
    elif protections.has_lapsed(cut_off, today):
        close_case(cut_off, "The notice lapsed", today)
    elif hold := next(protections.holds(account, today), None):
        withdraw_order(account, hold.reason, today)


def _is_paid(cut_off: CutOff, today: date) -> bool:
    return amounts.is_settled(cut_off, today) and not has_untried_payment(cut_off.account, today)


def _why_it_no_longer_applies(cut_off: CutOff) -> str:
    if cut_off.was_in_error:
        return "What it named proved not to be past due"
    if agreeing.active_agreement(cut_off.account):
        return "Put under an agreement"
    return "Paid or disputed"


def _start_agreement_if_paid_for(cut_off: CutOff, today: date) -> None:
    """Paying at least the down payment that a notice offered starts that agreement."""
    account = cut_off.account
    offer = standing_offer(account)
    if offer is None or hooks.prepaid([account]):
        return
    paid = paid_toward_offer(offer, today, cleared_only=False)
    if not paid or has_untried_payment(account, today):
        return
    # Whoever has paid all that was asked needs no agreement.
    owed = _owed(cut_off, today)
    debt = agreeing.debt_to_spread(account)
    if amounts.is_too_little(cut_off, min(owed, debt), today):
        return
    cleared_only = amounts.needs_cleared_money(amounts.demands_of(cut_off))
    if agreeing.down_payment_still_needed(account, today, cleared_only=cleared_only) <= 0:
        agreeing.start_as_a_notice_offered(account, offer, paid, today)


def _may_be_reconnected(cut_off: CutOff, today: date) -> bool:
    account = cut_off.account
    if cut_off.was_in_error or any(hold.restores for hold in protections.holds(account, today)):
        return True
    if has_untried_payment(account, today):
        return False
    owed = amounts.owed_to_reconnect(cut_off, today)
    return not owed if agreeing.active_agreement(account) else amounts.is_too_little(cut_off, owed, today)


def order_reconnection(
    account: ServiceAccount, cut_off: CutOff | None, today: date, *, safety_shutoff: SafetyShutoff | None = None
) -> None:
    """Every reconnection is ordered here. With no cut-off, it follows a safety shutoff or is for a new occupant."""
    if uncleared_shutoffs(account.premises_id).exists():
        if cut_off:
            # They have done what was asked, so this debt will not keep them off once the shutoff is cleared.
            close_case(cut_off, "Settled, but the premises are off for safety", today)
            tell_why_it_is_off(account, today, news=_("What you owed no longer keeps your electricity off."))
        return
    if _has_open_order(account):
        return
    order = ServiceOrder.objects.create(
        account=account, cut_off=cut_off, safety_shutoff=safety_shutoff, action=Action.RECONNECT
    )
    record(account, None, f"Raised {order}")
    subject = _("We are reconnecting your service") if cut_off else _("We are turning your electricity on")
    told = together(
        [connecting.when_it_will_be_on(order, today), _("Please switch off anything that could be a hazard.")]
    )
    notify(account, Message("reconnecting", subject, [told, connecting.fee_after_safety_shutoff(order, today)]), today)


def delay_order_once(payment: Payment, today: date) -> None:
    """A part payment gives the customer the rest of the day, once for each notice."""
    account = payment.account
    cut_off = open_case(account)
    if cut_off is None or cut_off.was_delayed:
        return
    if cut_off.orders.filter(action=Action.DISCONNECT, status__in=ServiceOrder.OPEN).exists():
        withdraw_order(account, f"{payment} was made.", today)
        cut_off.was_delayed = True
        cut_off.save(update_fields=["was_delayed"])


def resume_after_return(payment: Payment, today: date) -> None:
    """A payment made against a notice has come back. The notice stands, but they are told and have a business day.

    That is OAC 165:35-21-21. A new final notice gives them both.
    """
    account = payment.account
    cut_off = account.cut_offs.order_by("pk").last()
    if cut_off is None or cut_off.disconnected_date or cut_off.was_in_error or not cut_off.mailed_date:
        return
    if cut_off.is_prepaid:
        # Sheet 104-2 gives a prepaid customer a fresh notice.
        if not cut_off.closed_date:
            close_case(cut_off, "A payment was returned, so a new notice is needed", today)
        return

    first = cut_off.demands.order_by("pk").first()
    was_against_it = first is not None and payment.pk > (first.last_payment_id or 0)
    can_be_acted_on = today in account.service and not protections.has_lapsed(cut_off, today)
    has_had_agreement = account.agreements.filter(start_date__gte=cut_off.notice_date).exists()
    if not was_against_it or not can_be_acted_on or has_had_agreement or hooks.prepaid([account]):
        return
    if amounts.is_too_little(cut_off, amounts.owed_for_a_new_notice(cut_off, today, cleared_only=False), today):
        return

    withdraw_order(account, f"{payment} came back, so the customer has more time.", today)
    cut_off.closed_date = None
    cut_off.outcome = ""
    cut_off.save(update_fields=["closed_date", "outcome"])
    because = _("Your payment of %(amount)s did not reach us, so your cut-off notice applies again.")
    notices.send_final_notice(cut_off, today, because=say(because, amount=payment.amount))
