from importlib import import_module

from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate
from django.urls import register_converter

from accounts.converters import AccountNumber, RowId
from accounts.planner import advise_planner

register_converter(AccountNumber, "account")
register_converter(RowId, "id")


class AccountsConfig(AppConfig):
    name = "accounts"
    verbose_name = "Customers and meters"

    def ready(self) -> None:
        from accounts.weather.areas import add_first_area

        # These register what they listen for as they are imported.
        import_module("accounts.customers.contact")
        import_module("accounts.logins.two_step")
        import_module("accounts.sharing.telling")
        connection_created.connect(advise_planner)
        post_migrate.connect(add_first_area, sender=self)
