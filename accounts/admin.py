"""Django looks for admin pages here. Each lives with its subject."""

from accounts.audit import admin as audit
from accounts.claims import admin as claims
from accounts.customers import admin as customers
from accounts.logins import admin as logins
from accounts.mappings import admin as mappings
from accounts.meters import admin as meters
from accounts.notices import admin as notices
from accounts.sharing import admin as sharing
from accounts.usage import admin as usage
from accounts.weather import admin as weather

__all__ = ["audit", "claims", "customers", "logins", "mappings", "meters", "notices", "sharing", "usage", "weather"]
