"""Recording a shutoff for danger or tampering, and clearing it. No notice, hold, hour or weather stands in its way."""

from datetime import date, datetime

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.disconnections import switch_off
from accounts.customers.models import Meter, Premises, ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify, withdraw
from accounts.periods import DAY, Period
from accounts.refusals import Refusal
from accounts.sentences import say, together
from accounts.usage.storing import readings_changed
from billing import hooks
from billing.cutoffs import cases
from billing.cutoffs.models import SafetyShutoff, ServiceOrder
from billing.cutoffs.outlook import outlook
from billing.cutoffs.safety.wording import tell_why_it_is_off, uncleared_shutoffs
from billing.ledger.adjustments import can_cancel, cancel_entry
from billing.ledger.models import Kind, LedgerEntry, Purpose

Cause = SafetyShutoff.Cause


@transaction.atomic
def shut_off(
    premises: Premises,
    cause: str,
    remedy: str,
    by: User,
    now: datetime,
    *,
    off_at: datetime | None = None,
    tampered_date: date | None = None,
) -> SafetyShutoff:
    """A crew does not wait for an order, so this records what it has done. Whoever lives there reads the remedy."""
    today = timezone.localdate(now)
    accounts = _lock(premises)
    shutoff = SafetyShutoff(
        premises=premises, cause=cause, remedy=remedy, tampered_date=tampered_date, off_at=off_at or now, recorded_by=by
    )
    _check(shutoff, now)
    shutoff.account = _served_on(accounts, shutoff.off_date)
    shutoff.save()
    switch_off(premises, shutoff.off_at)
    record(shutoff.account, by, f"Recorded {str(shutoff).lower()} at {premises}, for {cause}", remedy)
    if shutoff.off_date < today:
        # A bill may have estimated use for time that we now know was off.
        readings_changed.send(Meter, changes={premises.pk: Period(shutoff.off_date, today + DAY)})

    for account in accounts:
        cases.withdraw_order(account, "The premises are off for safety.", today, action=ServiceOrder.Action.RECONNECT)
        withdraw(account.notices.filter(kind="reconnecting"))
        if account.has_service_ahead(today):
            tell_why_it_is_off(account, today)
            cases.review(account, today)
    return shutoff


@transaction.atomic
def clear(shutoff: SafetyShutoff, by: User, reason: str, today: date, *, was_in_error: bool = False) -> SafetyShutoff:
    """Order a reconnection, unless the premises are empty, or off for something else as well."""
    accounts = _lock(shutoff.premises)
    shutoff.refresh_from_db()
    if shutoff.cleared_date:
        raise Refusal("already_cleared", "This shutoff has been cleared.")
    shutoff.cleared_date = today
    shutoff.was_in_error = was_in_error
    shutoff.save(update_fields=["cleared_date", "was_in_error"])
    record(shutoff.account, by, f"Cleared {str(shutoff).lower()} at {shutoff.premises}", reason)
    if was_in_error:
        _cancel_tampering_fees(shutoff, by, today)

    for account in accounts:
        if account.has_service_ahead(today):
            _restore(account, shutoff, today)
    return shutoff


@transaction.atomic
def find_in_error(shutoff: SafetyShutoff, by: User, reason: str, today: date) -> None:
    """For one that was cleared before we knew. A customer often pays first, to have power, and argues afterward."""
    _lock(shutoff.premises)
    shutoff.refresh_from_db()
    if shutoff.cleared_date is None or shutoff.was_in_error:
        raise Refusal("moved_on", "This is only for a shutoff that was cleared, and not as our mistake.")
    shutoff.was_in_error = True
    shutoff.save(update_fields=["was_in_error"])
    record(shutoff.account, by, f"Found {str(shutoff).lower()} at {shutoff.premises} to be in error", reason)
    _cancel_tampering_fees(shutoff, by, today)
    account = shutoff.account
    if account is None:
        return

    for order in account.service_orders.filter(safety_shutoff=shutoff):
        _cancel_fees(account.ledger.filter(source=order.fee_source), shutoff, by, today)
    told = _("We should not have turned your electricity off for safety on %(off_date)s. You pay no fee for it.")
    paragraphs = [say(told, off_date=shutoff.off_date), _("We are sorry.")]
    notify(account, Message("cut_off_mistake", _("The safety shutoff was our mistake"), paragraphs), today)


def _lock(premises: Premises) -> list[ServiceAccount]:
    """The premises come first, as when an application is granted."""
    Premises.objects.select_for_update(no_key=True).get(pk=premises.pk)
    return list(ServiceAccount.objects.locked().filter(premises=premises))


def _served_on(accounts: list[ServiceAccount], day: date) -> ServiceAccount | None:
    return next((account for account in accounts if day in account.service), None)


def _check(shutoff: SafetyShutoff, now: datetime) -> None:
    premises = shutoff.premises
    if uncleared_shutoffs(premises.pk).filter(cause=shutoff.cause).exists():
        raise Refusal("already_off", "These premises are already off for that.")
    if shutoff.off_at > now:
        raise Refusal("bad_date", "Record a shutoff once it has been done. That time is in the future.")
    last_on_at = premises.disconnections.aggregate(last=Max("on_at"))["last"]
    if last_on_at and shutoff.off_at < last_on_at:
        raise Refusal("bad_date", "These premises have been reconnected since then. Give a later time.")
    if shutoff.tampered_date and shutoff.cause != Cause.TAMPERING:
        raise Refusal("bad_date", "The day that tampering began is only for a shutoff for tampering.")
    if shutoff.tampered_date and shutoff.tampered_date > shutoff.off_date:
        raise Refusal("bad_date", "The tampering cannot have begun after the shutoff.")


def _cancel_tampering_fees(shutoff: SafetyShutoff, by: User, today: date) -> None:
    if shutoff.cause != Cause.TAMPERING or shutoff.account is None:
        return
    fees = shutoff.account.ledger.filter(kind=Kind.FEE, purpose=Purpose.TAMPERING_FEE, entry_date__gte=shutoff.off_date)
    later = shutoff.account.safety_shutoffs.filter(cause=Cause.TAMPERING, pk__gt=shutoff.pk).order_by("pk").first()
    if later:
        fees = fees.filter(entry_date__lt=later.off_date)
    _cancel_fees(fees, shutoff, by, today)


def _cancel_fees(fees: QuerySet[LedgerEntry], shutoff: SafetyShutoff, by: User, today: date) -> None:
    for fee in filter(can_cancel, fees):
        cancel_entry(fee, by, f"{shutoff} was a mistake", today)


def _restore(account: ServiceAccount, shutoff: SafetyShutoff, today: date) -> None:
    withdraw(account.notices.filter(kind="safety_shutoff"))
    sorry = (
        _("We should not have turned your electricity off for safety. We are sorry.") if shutoff.was_in_error else ""
    )
    if uncleared_shutoffs(account.premises_id).exists():
        news = _("We have cleared one reason for the shutoff, but another remains.")
        tell_why_it_is_off(account, today, news=together([sorry, news]))
        return

    paragraphs = [sorry, _("Nothing about safety now keeps your electricity off.")]
    hooks.reconsider(account, today)
    cut_off = cases.open_case(account)
    if cut_off and cut_off.disconnected_date:
        debt = outlook(account, today)
        assert debt
        if debt.stage == "disconnected":
            paragraphs += [_("It stays off, because it was also cut off for an unpaid bill."), debt.detail]
    elif today in account.service:
        # An order to cut off for debt may be waiting on the weather. Until it is carried out, they are owed power.
        cases.withdraw_order(account, "The premises are to be reconnected first.", today)
        cases.order_reconnection(account, None, today, safety_shutoff=_shutoff_to_pay_for(account))
    notify(
        account,
        Message("safety_shutoff", _("We have cleared the safety shutoff"), paragraphs, account.url("home")),
        today,
    )


def _shutoff_to_pay_for(account: ServiceAccount) -> SafetyShutoff | None:
    """Of those since the power was last on, find the account's own. Tampering costs more, so it comes first."""
    last_on_at = account.premises.disconnections.aggregate(last=Max("on_at"))["last"]
    own = account.safety_shutoffs.filter(was_in_error=False)
    if last_on_at:
        own = own.filter(off_at__gte=last_on_at)
    return own.filter(cause=Cause.TAMPERING).last() or own.last()
