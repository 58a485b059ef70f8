from datetime import timedelta
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from accounts.management.base import PortalCommand
from billing.payments.reconciliation.models import Discrepancy, Reconciliation
from billing.payments.stripe.client import require_stripe
from billing.payments.stripe.reconciling import reconcile

MOST_DAYS = 400


class Command(PortalCommand):
    help = "Post what Stripe's webhooks missed, and list what cannot be explained. It fails if anything is listed."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--days", type=int, default=0, help="go back at least this far, as after a restore")

    def handle(self, *args: Any, **options: Any) -> None:
        if not 0 <= options["days"] <= MOST_DAYS:
            raise CommandError(f"--days can be up to {MOST_DAYS}.")
        require_stripe()
        now = timezone.now()
        run = Reconciliation.plan(now, now - timedelta(days=options["days"]))
        reconcile(run)
        if run.problem:
            raise CommandError(f"It could not finish. {run.problem}")
        self.stdout.write(f"Checked {run.checked:,} of Stripe's records, and caught up with {run.mended:,}.")
        unexplained = Discrepancy.objects.filter(explanation="").order_by("pk")
        for each in unexplained:
            self.stdout.write(f"{each} {each.detail}".strip())
        if unexplained:
            raise CommandError(f"{len(unexplained):,} cannot be explained. They are under Discrepancies in the admin.")
