from importlib import import_module

from django.apps import AppConfig
from django.db.models.signals import post_migrate

# Importing one of these registers its hooks, and hooks are asked in this order. It is the order of the folders, so
# late fees are right before agreements are judged, and both before deposits and cut-offs.
HOOKS = (
    "billing.bills.mailing",
    "billing.fees.charging",
    "billing.payments.hooks",
    "billing.disputes.disputing",
    "billing.autopay.drafting",
    "billing.collections.hooks",
    "billing.agreements.hooks",
    "billing.deposits.keeping",
    "billing.cutoffs.hooks",
    "billing.usage.alerts",
    "billing.demand.reactive",
    "billing.demand.standby",
    "billing.service.leave_on",
    "billing.service.closing",
    "billing.summaries.sending",
)


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        from accounts.usage.storing import readings_changed
        from billing.bills.tasks import recheck_billed_days
        from billing.tariffs.library import load_shipped_versions

        for module in HOOKS:
            import_module(module)
        post_migrate.connect(load_shipped_versions, sender=self)
        readings_changed.connect(recheck_billed_days)
