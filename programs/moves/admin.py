from datetime import date

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from programs.moves.links import linked_ids


def _shared_with(account: ServiceAccount, today: date) -> list[tuple[str, object]]:
    """A protection's rows are on the account where it was asked for, so an agent needs to know where to look."""
    others = ServiceAccount.objects.filter(pk__in=linked_ids(account)).exclude(pk=account.pk)
    numbers = ", ".join(others.order_by("pk").values_list("number", flat=True))
    return [("Shares protections with", numbers)] if numbers else []


ServiceAccountAdmin.summaries.append(_shared_with)
