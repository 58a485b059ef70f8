from django.apps import AppConfig
from django.urls import register_converter

from accounts.converters import AccountNumber, RowId

register_converter(AccountNumber, "account")
register_converter(RowId, "id")


class AccountsConfig(AppConfig):
    name = "accounts"
    verbose_name = "Customers and meters"
