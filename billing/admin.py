"""Django looks for admin pages here. Each lives with its subject."""

from billing.bills import admin as bills
from billing.enrollment import admin as enrollment
from billing.ledger import admin as ledger
from billing.tariffs import admin as tariffs

__all__ = ["bills", "enrollment", "ledger", "tariffs"]
