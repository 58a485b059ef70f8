from collections.abc import Sequence
from datetime import date

from accounts.audit.models import record
from accounts.customers.models import Premises
from billing import hooks
from billing.bills.drafting import Draft
from billing.rating.demand import standby_contract_kw


@hooks.register
class StandbyContracts(hooks.Hooks):
    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        """A contract that this bill's demand raised stays raised, unless the demand was only estimated."""
        for draft in drafts:
            rated = draft.rated
            if rated.tariff.is_standby and rated.used.demands and not (draft.replaces or draft.is_estimated):
                kw = standby_contract_kw(rated.facts, rated.used.demands.month.kw * rated.metering_factor)
                if Premises.objects.filter(pk=draft.account.premises_id, standby_kw__lt=kw).update(standby_kw=kw):
                    draft.remarks.append(f"Your demand passed your standby contract, which is now for {kw:,} kW.")
                    record(draft.account, None, f"Raised the standby contract from {rated.facts.standby_kw} to {kw} kW")
