"""The fees on the Service Charges sheet. None is taxed, and each is due with the next bill."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars, number, unit_price
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import Month
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing import hooks
from billing.bills.drafting import Draft, Extra
from billing.fees.models import SpecialMetering
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, LedgerEntry, Purpose
from billing.ledger.posting import post_one, source_by_hand
from billing.rating.lines import ZERO, cents
from billing.rating.schedules import Item
from billing.tariffs.library import current_book

TAMPERING = "fee:tampering"
_PURPOSES = {"returned_payment": Purpose.RETURNED_PAYMENT_FEE, "inaccessible_equipment": Purpose.NO_ACCESS_FEE}


def service_charge(code: str, today: date) -> Item:
    return current_book().item("SC", code, Month.of(today))


def charge_fee(
    account: ServiceAccount,
    code: str,
    by: User | None,
    today: date,
    *,
    source: str = "",
    reason: str = "",
    **links: Any,
) -> LedgerEntry:
    """The caller holds the account's lock, and tells the customer."""
    item = service_charge(code, today)
    links.setdefault("purpose", _PURPOSES.get(code, ""))
    plan = f"fee:{code}"
    return post_fee(account, plan, item.name, item.known_price, by, today, source=source, reason=reason, **links)


def post_fee(
    account: ServiceAccount,
    plan: str,
    description: str,
    amount: Decimal,
    by: User | None,
    today: date,
    *,
    source: str = "",
    reason: str = "",
    **links: Any,
) -> LedgerEntry:
    record(account, by, f"Charged {dollars(amount)}: {description}", reason)
    return post_one(
        account,
        today,
        kind=Kind.FEE,
        source=source or source_by_hand(account, today, plan, amount, reason),
        plan=plan,
        description=description,
        amount=amount,
        posted_by=by,
        **links,
    )


@transaction.atomic
def charge_service_fee(account: ServiceAccount, code: str, by: User, reason: str, today: date) -> LedgerEntry | None:
    """Gives None where the sheet allows a warning in place of the fee."""
    account = account.lock()
    if code == "inaccessible_equipment":
        if not account.notices.filter(kind="no_access").exists():
            warning = [
                "We could not get to our equipment on your property. Please make sure that we can.",
                say(
                    _("There is no charge this time. Each later month costs %(fee)s."),
                    fee=service_charge(code, today).known_price,
                ),
            ]
            notify(account, Message("no_access", "We need access to our equipment", warning), today)
            record(account, by, "Sent the free notice of inaccessible equipment", reason)
            return None
        if account.ledger.filter(purpose=Purpose.NO_ACCESS_FEE, entry_date__gte=today.replace(day=1)).exists():
            raise Refusal("once_a_month", "This fee has been charged this month already.")
    entry = charge_fee(account, code, by, today, reason=reason)
    _announce(entry, [], today)
    return entry


@dataclass(frozen=True)
class Tampering:
    # By the code of each labor or vehicle rate on the sheet.
    hours: Mapping[str, Decimal] = field(default_factory=dict)
    miles: Decimal = ZERO
    mileage_rate: Decimal | None = None
    # Supplies, repairs and unmetered energy, by name.
    at_cost: Mapping[str, Decimal] = field(default_factory=dict)


@transaction.atomic
def charge_tampering(account: ServiceAccount, work: Tampering, by: User, reason: str, today: date) -> LedgerEntry:
    parts = []
    for code, worked in work.hours.items():
        item, hours = service_charge(code, today), max(worked, Decimal(1)) if code.startswith("vehicle") else worked
        parts.append(
            (f"{item.name}, {number(hours)} h × {unit_price(item.known_price)}", cents(hours * item.known_price))
        )
    if work.miles:
        if not work.mileage_rate:
            raise Refusal("unknown_price", "Mileage is charged at the IRS's current rate. Enter it.")
        parts.append(
            (f"{number(work.miles)} miles × {unit_price(work.mileage_rate)}", cents(work.miles * work.mileage_rate))
        )
    parts += work.at_cost.items()
    if not (amount := sum((cost for _, cost in parts), ZERO)):
        raise Refusal("no_amount", "Enter the hours or costs of the investigation.")
    working = [say("%(what)s: %(cost)s", what=what, cost=cost) for what, cost in parts]
    why = f"{reason} ({'; '.join(working)})"
    entry = post_fee(
        account.lock(), TAMPERING, "Meter tampering fee", amount, by, today, reason=why, purpose=Purpose.TAMPERING_FEE
    )
    _announce(entry, working, today)
    return entry


def _announce(fee: LedgerEntry, working: list[str], today: date) -> None:
    subject = say("%(description)s: %(fee)s", description=fee.description, fee=fee.amount)
    message = Message("fee", subject, [together(working, "\n")], fee.account.url("payments"))
    send_with_statement(fee.account, message, today)


@transaction.atomic
def toggle_special_metering(account: ServiceAccount, by: User, reason: str, today: date) -> bool:
    """Start it or, if it is running, end it. Gives whether it now runs."""
    if ended := account.lock().special_metering.filter(end_date=None).update(end_date=today):
        record(account, by, "Ended special metering", reason)
    else:
        SpecialMetering.objects.create(account=account, start_date=today)
        record(account, by, "Started special metering", reason)
    return not ended


@hooks.register
class MonthlyFees(hooks.Hooks):
    only_with = (SpecialMetering,)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        new = {draft.account.pk: draft for draft in drafts if not draft.replaces}
        for pk in SpecialMetering.objects.filter(account__in=new).values_list("account", flat=True).distinct():
            draft, period = new[pk], new[pk].rated.period
            runs = Q(end_date=None) | Q(end_date__gt=period.start)
            if draft.account.special_metering.filter(runs, start_date__lt=period.end).exists():
                item = service_charge("special_meter", period.last_day)
                draft.extras.append(Extra(Kind.FEE, "special-meter", item.name, item.known_price))
