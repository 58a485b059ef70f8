"""The programs are schedules of PSO's tariff, so an account that another book prices cannot have them."""

from accounts.customers.models import ServiceAccount

OTHER_UTILITY = "This is part of PSO's tariff, and this account is served under another utility's."


def is_another_utilitys(account: ServiceAccount) -> bool:
    return account.premises.utility != "PSO"
