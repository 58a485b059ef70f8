"""How much disk the records take, with their indexes."""

from django.db import connection

from accounts.usage.models import UsageDay
from billing.bills.models import Bill


def bytes_stored() -> dict[str, float]:
    """Everything but the readings is counted against the bills, since ledgers, payments and notices grow with them."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_database_size(current_database()), pg_total_relation_size(%s)", [UsageDay._meta.db_table]
        )
        everything, readings = cursor.fetchone()
    return {
        "bytes_a_meter_day": readings // UsageDay.objects.count(),
        "bytes_a_bill": (everything - readings) // Bill.objects.count(),
    }
