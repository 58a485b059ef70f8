"""Sheet 54-3: demand above a standby contract raises it. Going by the bills lets a correction lower it again."""

from collections.abc import Mapping, Sequence
from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.periods import Period
from accounts.remembering import remembered
from billing import hooks
from billing.bills.drafting import Draft
from billing.rating.demand import standby_contract_kw
from billing.rating.facts import Facts


@remembered
def _billed_contracts(account: ServiceAccount, agreed_kw: int) -> list[tuple[date, int]]:
    bills = account.bills.standing().filter(details__standby_kw=f"{agreed_kw} kW")
    return [(end, int(details["raised_standby_kw"])) for end, details in bills.values_list("end_date", "details")]


@hooks.register
class StandbyContracts(hooks.Hooks):
    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        """A new figure on the premises is a new contract, which starts afresh."""
        for account, period in periods.items():
            if (agreed := facts[account].standby_kw) is not None:
                raised = [kw for end_date, kw in _billed_contracts(account, agreed) if end_date <= period.start]
                facts[account] = facts[account].but(raised_standby_kw=max(raised, default=0))

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        for draft in drafts:
            rated, facts = draft.rated, draft.rated.facts
            if rated.tariff.is_standby and rated.used.demands and not draft.is_estimated:
                kw = standby_contract_kw(
                    facts.but(raised_standby_kw=0), rated.used.demands.month.kw * rated.metering_factor
                )
                draft.details |= {"standby_kw": f"{facts.standby_kw} kW", "raised_standby_kw": str(kw)}
                if kw > max(facts.standby_kw or 0, facts.raised_standby_kw):
                    draft.remarks.append(f"Your demand passed your standby contract, which is now for {kw:,} kW.")
