"""What each connection tells PostgreSQL's planner, unless the server's own settings have said otherwise."""

from typing import Any

from django.db.backends.base.base import BaseDatabaseWrapper

SETTINGS = {
    # Only `prepared` queries keep a plan, and each goes by an index whatever its arguments.
    "plan_cache_mode": "force_generic_plan",
    # The default is for spinning disks, and has each batch of accounts read whole tables.
    "random_page_cost": "1.1",
}
UNLESS_SET = "SELECT set_config(name, %s, false) FROM pg_settings WHERE name = %s AND source = 'default'"


def advise_planner(connection: BaseDatabaseWrapper, **signal: Any) -> None:
    if connection.vendor == "postgresql":
        for name, value in SETTINGS.items():
            connection.connection.execute(UNLESS_SET, [value, name])
