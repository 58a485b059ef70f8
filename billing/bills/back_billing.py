"""The limit on billing a home for an undercharge long ago (OAC 165:35-15-22)."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.customers.models import FAR_PAST, Customer, ServiceAccount
from accounts.periods import DAY, Period, add_months
from accounts.sentences import say
from billing.bills.drafting import Draft, Extra
from billing.bills.models import Bill
from billing.ledger.balances import sum_of
from billing.ledger.models import Kind, Purpose
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import terms_on

_NOT_BILLED = "not_billed"


def has_back_billing_rights(account: ServiceAccount) -> bool:
    return account.customer.kind == Customer.Kind.RESIDENTIAL


def earliest_billable_date(today: date) -> date:
    return add_months(today, -terms_on(today).back_billing_months)


def limit_back_billing(draft: Draft, old: Bill, today: date) -> None:
    """Forgive the part of an increase that is too old to bill. A later decrease uses up what was forgiven first."""
    months = terms_on(today).back_billing_months
    forgiven_on_bill = _forgiven(old.details)
    forgiven_before = forgiven_on_bill + draft.carried.forgiven
    increase = draft.rated.total - old.total - draft.carried.amount - draft.carried.forgiven
    if increase > 0:
        forgiven = forgiven_before + cents(increase * _share_too_old(draft, earliest_billable_date(today)))
    else:
        forgiven = max(forgiven_before + increase, ZERO)

    if forgiven:
        draft.details[_NOT_BILLED] = str(forgiven)
    if forgiven != forgiven_on_bill:
        description = say(_("Not charged, because it is from more than %(months)s months ago"), months=months)
        draft.extras.append(Extra(Kind.ADJUSTMENT, "too-old", description, amount=forgiven_on_bill - forgiven))


def change_in_charges(draft: Draft) -> Decimal:
    """How much more a corrected bill charges for its period than had been charged before."""
    old = draft.replaces
    assert old
    charged_before = old.total - _forgiven(old.details) + draft.carried.amount
    return Decimal(draft.rated.total - _forgiven(draft.details) - charged_before)


def _forgiven(details: dict[str, str]) -> Decimal:
    return Decimal(details.get(_NOT_BILLED, ZERO))


def _share_too_old(draft: Draft, earliest: date) -> Decimal:
    account = draft.account
    period = draft.rated.period
    too_old = period.overlap(Period(FAR_PAST, earliest))
    if not too_old or not has_back_billing_rights(account):
        return ZERO
    tampered = _times_of_tampering(account)
    forgiven_days = sum(not any(day in days for days in tampered) for day in too_old)
    return Decimal(forgiven_days) / period.days


def _times_of_tampering(account: ServiceAccount) -> list[Period]:
    """Sheet 100-1 charges for the time that a theft lasted. With no estimate, it is any time before the fee."""
    shutoffs = account.safety_shutoffs.filter(was_in_error=False, tampered_date__isnull=False)
    estimated = [Period(each.tampered_date, each.off_date + DAY) for each in shutoffs if each.tampered_date]
    if estimated:
        return estimated
    fees = account.ledger.filter(purpose=Purpose.TAMPERING_FEE)
    if sum_of(fees) <= 0:
        return []
    return [Period(FAR_PAST, fees.filter(kind=Kind.FEE).latest("pk").entry_date + DAY)]
