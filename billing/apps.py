from importlib import import_module

from django.apps import AppConfig
from django.db.models.signals import post_migrate

# Importing one of these registers its hooks.
HOOKS = (
    "billing.payments.hooks",
    "billing.collections.hooks",
    "billing.fees.charging",
    "billing.agreements.agreeing",
    "billing.disputes.disputing",
    "billing.deposits.keeping",
    "billing.autopay.drafting",
    "billing.cutoffs.cases",
    "billing.demand.reactive",
    "billing.demand.standby",
    "billing.service.leave_on",
    "billing.usage.alerts",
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
