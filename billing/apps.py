from importlib import import_module

from django.apps import AppConfig
from django.db.models.signals import post_migrate

# Importing one of these registers its hooks. They are asked in this order, which is that of the folders, so late fees
# are right before agreements are judged, and both before deposits and cut-offs.
HOOKS = (
    "billing.bills.mailing",
    "billing.repricing.hooks",
    "billing.fees.charging",
    # Out of its turn, so that nothing else sees an advance's money as spare credit, or its return as a debt.
    "billing.requests.advances.hooks",
    "billing.payments.hooks",
    "billing.disputes.disputing",
    "billing.autopay.drafting",
    "billing.collections.hooks",
    "billing.agreements.hooks",
    "billing.undercharges.hooks",
    "billing.deposits.keeping",
    "billing.cutoffs.hooks",
    "billing.unmetered.hooks",
    "billing.usage.alerts",
    "billing.demand.reactive",
    "billing.demand.standby",
    "billing.requests.meter_tests.hooks",
    "billing.service.leave_on",
    "billing.service.closing",
    "billing.service.displacing",
    "billing.service.false_holders",
    "billing.summaries.sending",
)
# Importing one of these registers what it undoes when a person's access ends. Autopay must end before its method goes.
TRACES = (
    "billing.autopay.traces",
    "billing.payments.traces",
    "billing.payments.strangers_returns",
    "billing.requests.traces",
)


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        from accounts.notices import letters
        from accounts.usage.storing import readings_changed
        from billing import hooks
        from billing.bills.pdf import enclose_bill
        from billing.bills.tasks import recheck_billed_days
        from billing.tariffs.library import load_shipped_versions

        for module in (*HOOKS, *TRACES):
            import_module(module)
        hooks.everyone.sort(key=_place)
        post_migrate.connect(load_shipped_versions, sender=self)
        readings_changed.connect(recheck_billed_days)
        letters.enclosures.append(enclose_bill)


def _place(hooks: object) -> tuple[int, str]:
    """Programs go first, because they change what is owed. Who imported whom must not decide the order."""
    module = type(hooks).__module__
    return (HOOKS.index(module) if module in HOOKS else -1, module)
