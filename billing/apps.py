from django.apps import AppConfig
from django.db.models.signals import post_migrate


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        from accounts.usage.storing import readings_changed
        from billing.bills.tasks import recheck_billed_days
        from billing.tariffs.library import load_shipped_versions

        post_migrate.connect(load_shipped_versions, sender=self)
        readings_changed.connect(recheck_billed_days)
