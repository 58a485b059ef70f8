"""What each kind of contract requires, and what it does to a bill."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import add_months
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.bills.drafting import Draft, Extra
from billing.bills.models import Bill
from billing.enrollment.eligibility import Choices
from billing.ledger.models import Kind
from billing.ledger.posting import has_had_final_bill, post_one
from billing.rating.contracts import NOT_FOR_STANDBY, credit_received
from billing.rating.demand import Demand
from billing.rating.facts import Facts
from billing.rating.lines import ZERO
from billing.tariffs.library import current_book
from programs.conflicts import has_trait
from programs.contracts.models import Contract
from programs.utilities import OTHER_UTILITY, is_another_utilitys

CREDIT_YEARS = 3
# Sheets 63-1, 66-1 and 68-1.
MANUFACTURER_KW, PILOT_BELOW_KW, DEVELOPMENT_KW = 100, 250, 1000
FEWEST_JOBS, MANY_JOBS = 15, 100
LEAST_YEARS = {"EDR": 7, "WSM": 5}
MOST_YEARS = {"CCR": 10, "CCRP": 3}


def faults(contract: Contract, today: date) -> Iterator[str]:
    schedule, load, start = contract.schedule, contract.load_kw or 0, contract.start_date
    if not contract.is_vetted:
        yield "The proof of eligibility must be on file first."
    if contract.end_date <= start:
        yield "It must end after it starts."
    if schedule in LEAST_YEARS and contract.end_date < add_months(start, 12 * LEAST_YEARS[schedule]):
        yield f"Its term is at least {LEAST_YEARS[schedule]} years."
    if schedule in MOST_YEARS and contract.end_date > add_months(start, 12 * MOST_YEARS[schedule]):
        yield f"Its term is at most {MOST_YEARS[schedule]} years."
    if any(other.term.overlap(contract.term) for other in contract.account.contracts.exclude(pk=contract.pk)):
        yield "The account has another contract for some of those days."
    if is_another_utilitys(contract.account):
        yield OTHER_UTILITY
    choices = Choices(current_book(), contract.account, today)
    if choices.rate_code.rider_class == "residential":
        yield "Contracts are for businesses."
    if schedule == "EDR":
        if not choices.rate.has_ratchet:
            yield "It is only for the Power and Light rates."
        if load < DEVELOPMENT_KW or (contract.jobs or 0) < FEWEST_JOBS:
            yield f"It needs {DEVELOPMENT_KW:,} kW of new demand and {FEWEST_JOBS} jobs."
    elif schedule == "WSM":
        if not any(isinstance(charge, Demand) for charge in choices.rate.charges):
            yield "The account's rate has no demand charge to reduce."
        if load < MANUFACTURER_KW or (load == MANUFACTURER_KW and not contract.existing_kw):
            yield f"A new customer needs over {MANUFACTURER_KW} kW, and an existing one must add that much."
    else:
        if has_trait(contract.account, "standby", today):
            yield NOT_FOR_STANDBY
        if not load or (load < PILOT_BELOW_KW) != (schedule == "CCRP"):
            yield f"A connected load under {PILOT_BELOW_KW} kW takes the pilot, and any other the full rate."
        if contract.per_kwh is None or contract.marginal_cost is None or contract.per_kwh < contract.marginal_cost:
            yield "It needs a price per kWh that is at least the marginal cost."
    if contract.credit_start_date and not start <= contract.credit_start_date <= add_months(start, 12):
        yield "The credit starts within twelve months of the contract."


def credit_on(contract: Contract, day: date) -> str | None:
    """The price-list item that gives its percentage for a period that starts that day."""
    first = contract.credit_start_date or contract.start_date
    year = next((year for year in range(CREDIT_YEARS + 1) if day < add_months(first, 12 * year)), 0)
    if not (year and contract.is_credit):
        return None
    option = 2 if (contract.jobs or 0) >= MANY_JOBS else 1
    return "WSM:REDUCTION" if contract.schedule == "WSM" else f"EDR:OPTION_{option}_YEAR_{year}"


def applied_to(facts: Facts, contract: Contract, day: date) -> Facts:
    if not contract.is_credit:
        prices = {"contract_monthly": contract.monthly or ZERO, "contract_per_kw": contract.per_kw or ZERO}
        return facts.but(contract=contract.schedule, contract_per_kwh=contract.per_kwh, **prices)
    existing = contract.existing_kw or ZERO
    required = existing + contract.load_kw if contract.schedule == "EDR" else ZERO
    return facts.but(demand_credit=credit_on(contract, day), existing_kw=existing, required_kw=required)


def credits_received(contract: Contract) -> Decimal:
    bills = contract.account.bills.standing().filter(
        start_date__gte=contract.start_date, start_date__lt=contract.term.end
    )
    return sum((credit_received(bill.lines, contract.schedule) for bill in bills), ZERO)


def correct_repayment(draft: Draft, old: Bill) -> None:
    """A credit that has been paid back is corrected on both sides."""
    for contract in draft.account.contracts.exclude(ended_date=None):
        if old.start_date in contract.term and draft.account.ledger.filter(source=f"contract:{contract.pk}").exists():
            was = credit_received(old.lines, contract.schedule)
            now = credit_received(draft.rated.lines, contract.schedule)
            if was != now:
                draft.extras.append(
                    Extra(Kind.ADJUSTMENT, "repaid", "Change in the credits that you repaid", now - was)
                )


@transaction.atomic
def end_early(contract: Contract, repay: bool, by: User | None, reason: str, today: date) -> Decimal:
    """From the first day not yet billed. Sheet 63-2 makes a manufacturer repay its credits."""
    account = contract.account.lock()
    last = account.bills.first()
    day = max(contract.start_date, last.end_date if last else account.move_in_date)
    owed = credits_received(contract) if repay or contract.schedule == "WSM" else ZERO
    if not account.contracts.filter(pk=contract.pk, ended_date=None).update(ended_date=day):
        raise Refusal("already_ended", "This contract has ended.")
    told = [reason]
    if owed:
        what = f"{contract.get_schedule_display()} credits repaid"
        entry = post_one(
            account, today, kind=Kind.ADJUSTMENT, source=f"contract:{contract.pk}", description=what, amount=owed
        )
        if entry.due_date:
            repayment = _("%(repayment)s of credits is added to your account, and is due on %(due_date)s.")
        else:
            repayment = _("%(repayment)s of credits is added to your next bill.")
        told.append(say(repayment, repayment=owed, due_date=entry.due_date))
    record(account, by, f"Ended {contract}", reason)
    notify(account, Message("contract", "Your contract has ended", told, account.url("programs")), today)
    return owed


def end_with_service(account: ServiceAccount, today: date) -> None:
    """A manufacturer that stops service has left its contract. Other contracts' costs are for staff to decide."""
    cut_short = account.contracts.filter(schedule="WSM", ended_date=None, end_date__gt=account.service.end)
    for contract in cut_short:
        if has_had_final_bill(account):
            reason = _("Your service stopped before the contract had run its term.")
            end_early(contract, repay=True, by=None, reason=reason, today=today)
