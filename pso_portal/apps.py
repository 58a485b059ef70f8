from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate


class PortalConfig(AppConfig):
    name = "pso_portal"

    def ready(self) -> None:
        from pso_portal.logs import keep_logs_clean
        from pso_portal.roles import sync_roles

        keep_logs_clean()
        # Apps hear of a migration in the order installed, and ours have their permissions before this one does.
        post_migrate.connect(sync_roles, sender=apps.get_app_config("auth"))
