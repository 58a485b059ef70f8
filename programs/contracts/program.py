from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.conf import settings
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.figures import unit_price
from accounts.periods import Month, Period
from accounts.quantities import in_percent
from accounts.refusals import Refusal
from accounts.sentences import Quantity, Unit, say
from billing.bills.drafting import Draft
from billing.hooks import rows_of
from billing.rating.contracts import NOT_FOR_STANDBY
from billing.rating.facts import Facts
from billing.tariffs.library import current_book
from programs.base import Program, register
from programs.contracts import terms
from programs.contracts.details import ContractDetailsSerializer
from programs.contracts.models import Contract
from programs.standing import Fact, State, Status


def _current(account: ServiceAccount, today: date) -> Contract | None:
    return account.contracts.filter(ended_date=None, end_date__gt=today).last()


@register
class Contracts(Program):
    slug, name, position = "contracts", "Contract rates", 36
    summary = "Lower demand charges for new jobs or for making wind and solar equipment, and agreed prices."
    actions = []
    is_for_homes = False
    only_with = (Contract,)
    details_serializer = ContractDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return _current(account, today) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        yield Refusal("by_arrangement", f"Each is agreed case by case. Call {settings.UTILITY['phone']} to apply.")

    def effect(self, account: ServiceAccount, today: date) -> str:
        return "It depends on the contract."

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (contract := _current(account, today)):
            return None
        facts = [
            Fact("schedule", "Contract", contract.get_schedule_display()),
            Fact("start_date", "From", contract.start_date),
            Fact("end_date", "Until", contract.end_date),
        ]
        details = {
            "schedule": contract.schedule,
            "start_date": contract.start_date,
            "end_date": contract.end_date,
            "price_per_month": contract.monthly,
            "price_per_kw": contract.per_kw,
            "price_per_kwh": contract.per_kwh,
        }
        if credit := terms.credit_on(contract, today):
            item = current_book().item(contract.schedule, credit.partition(":")[2].lower(), Month.of(today))
            details["credit_percent"] = item.known_price
            percent = say("%(credit_percent)s", credit_percent=in_percent(item.known_price))
            facts.append(Fact("credit", "Off the new load's demand charges", percent))
        if contract.is_credit:
            received = terms.credits_received(contract)
            details["credits_received"] = received
            facts.append(Fact("credits_received", "Credits so far", received))
        facts += _prices(contract)
        state = State.ON if contract.start_date <= today else State.STARTING
        return Status("On", facts, state=state, details=details)

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        by_id = {account.pk: account for account in periods}
        for contract in rows_of(Contract, periods):
            account = by_id[contract.account_id]
            day = account.terms_date(periods[account])
            if day in contract.term:
                facts[account] = terms.applied_to(facts[account], contract, day)

    def needs_corrected_bill(self, draft: Draft, change: Decimal) -> bool:
        """A customer who leaves early repays the credits on the bills' lines."""
        credit = draft.rated.facts.demand_credit
        if not credit:
            return False
        schedule = credit.partition(":")[0]
        return draft.changes_lines(f"{schedule.lower()}_credit", "minimum")

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        for draft in drafts:
            if draft.replaces and draft.rated.facts.demand_credit:
                terms.correct_repayment(draft, draft.replaces)

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        contract = _current(account, today)
        if contract is None:
            return
        yield f"Your {contract.get_schedule_display()} contract has not run its term. Ending it may have a cost."
        if contract.schedule == Contract.Schedule.WSM:
            told = _("If service stops before %(end_date)s, you repay all of its credits: %(credits_received)s so far.")
            yield say(told, end_date=contract.end_date, credits_received=terms.credits_received(contract))

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        if account.move_out_date:
            terms.end_with_service(account, today)

    def objections(self, account: ServiceAccount, trait: str, today: date) -> Iterable[Refusal]:
        if trait != "standby":
            return
        running = account.contracts.filter(ended_date=None, end_date__gt=today)
        if any(not contract.is_credit for contract in running):
            yield Refusal("conflicts_with_contracts", NOT_FOR_STANDBY)


def _prices(contract: Contract) -> Iterable[Fact]:
    prices = [
        ("month", contract.monthly, Unit.DOLLARS),
        ("kW", contract.per_kw, Unit.DOLLARS_PER_KW),
        ("kWh", contract.per_kwh, Unit.DOLLARS_PER_KWH),
    ]
    for per, price, unit in prices:
        if price:
            spelled = say("%(price)s", price=Quantity(price, unit, unit_price(price)))
            yield Fact(f"per_{per.lower()}", f"Per {per}", spelled)
