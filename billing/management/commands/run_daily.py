from typing import Any

from django.utils import timezone

from accounts.figures import count
from accounts.management.base import PortalCommand
from billing.daily import runs
from billing.daily.models import DailyException, DailyRun


class Command(PortalCommand):
    help = "Do whatever is due today, catching up on missed days, and start the day's bill run. Safe to repeat."

    def handle(self, *args: Any, **options: Any) -> None:
        for pk in runs.plan_run(timezone.now()):
            runs.work_batch(pk, timezone.now())
        done = DailyRun.objects.get(date=timezone.localdate()).accounts_by_chore
        lines = [f"{chore}: looked at {count(accounts, 'account')}" for chore, accounts in done.items() if accounts]
        self.stdout.write("\n".join(lines) or "No chore was due.")
        for exception in DailyException.objects.select_related("account")[:10]:
            self.note(f"{exception}: {exception.problem}")
