from typing import Any

from django.core.management.base import CommandError

from accounts.customers.models import ServiceAccount
from accounts.figures import count
from accounts.management.base import PortalCommand
from billing.daily.checking import disagreements


class Command(PortalCommand):
    help = "Recompute every balance, bill total and payment allocation. Exits non-zero if anything disagrees."

    def handle(self, *args: Any, **options: Any) -> None:
        found = 0
        for problem in disagreements():
            self.stdout.write(problem)
            found += 1
        if found:
            raise CommandError(f"{count(found, 'disagreement')}.")
        self.stdout.write(f"The books of {count(ServiceAccount.objects.count(), 'account')} agree.")
