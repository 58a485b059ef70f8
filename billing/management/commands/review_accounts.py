from typing import Any

from django.db import transaction
from django.utils import timezone
from tqdm import tqdm

from accounts.customers.models import ServiceAccount
from accounts.figures import count
from accounts.management.base import PortalCommand
from billing import hooks
from billing.ledger.posting import resettle


class Command(PortalCommand):
    help = "Settle every account afresh, and undo any fee, mark, deposit or cut-off that its facts do not support."

    def handle(self, *args: Any, **options: Any) -> None:
        ids = list(ServiceAccount.objects.order_by("pk").values_list("pk", flat=True))
        changed = sum(_review(pk) for pk in tqdm(ids, "Reviewing accounts", disable=None))
        self.stdout.write(f"Reviewed {count(len(ids), 'account')}, and changed {changed:,}. The audit trail says how.")


@transaction.atomic
def _review(account_id: int) -> bool:
    """Gives whether anything about the account changed."""
    account = ServiceAccount.objects.locked().get(pk=account_id)
    changes_before = account.audit_entries.count()
    resettle(account.pk)
    hooks.reconsider(account, timezone.localdate())
    return account.audit_entries.count() > changes_before
