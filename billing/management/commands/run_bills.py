import time
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone
from tqdm import tqdm

from accounts.customers.models import ServiceAccount
from accounts.figures import count, dollars, energy
from accounts.management.base import PortalCommand, day
from billing.bills import runs
from billing.bills.models import BillingException, BillRun
from billing.bills.tasks import dispatch
from billing.bills.trials import Findings, findings_of

PATIENCE_SECONDS = 120
EXCEPTIONS_SHOWN = 10


class Command(PortalCommand):
    help = "Bill every period that has ended and has no bill. Running it twice bills nobody twice."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--date", type=day, metavar="YYYY-MM-DD", help="only periods ended by this day")
        parser.add_argument("--cycle", type=int, choices=range(1, 29), metavar="N", help="only this read day")
        parser.add_argument("--account", metavar="NUMBER", action="append", help="only this account; may be repeated")
        parser.add_argument("--trial", action="store_true", help="issue nothing; show the totals and outliers")
        parser.add_argument("--no-wait", action="store_true", help="return once the batches are queued")

    def handle(self, *args: Any, **options: Any) -> None:
        today = timezone.localdate()
        only = None
        if numbers := options["account"]:
            found = dict(ServiceAccount.objects.filter(number__in=numbers).values_list("number", "pk"))
            if unknown := [number for number in numbers if number not in found]:
                raise CommandError(f"There is no account {', '.join(unknown)}.")
            only = list(found.values())
        read_date = options["date"] or today
        run = runs.plan_run(read_date, None, today, read_day=options["cycle"], only=only, is_trial=options["trial"])
        dispatch(run)
        progress = runs.progress(run) if options["no_wait"] else self.follow(run)
        self.stdout.write(f"{run}. {progress}.")
        if run.is_trial:
            if progress.is_finished:
                self._show(findings_of(run))
        elif progress.held:
            ids = [pk for batch in run.batches.filter(held__gt=0)[:EXCEPTIONS_SHOWN] for pk in batch.account_ids]
            held = BillingException.objects.filter(account__in=ids, closed_date=None).select_related("account")
            for exception in held[:EXCEPTIONS_SHOWN]:
                self.note(f"{exception}: {exception.problem}")

    def _show(self, findings: Findings) -> None:
        for name, totals in [*findings.by_rate.items(), ("All", findings.totals)]:
            change = "" if totals.change_percent is None else f" ({totals.change_percent:+}%)"
            self.stdout.write(
                f"{name}: {count(totals.bills, 'bill')}, {energy(totals.wh)}, {dollars(totals.total)}. "
                f"The bills before: {energy(totals.earlier_wh)}, {dollars(totals.earlier_total)}{change}."
            )
        self.stdout.write(f"{count(findings.outliers_count, 'outlier')}.")
        for outlier in findings.outliers:
            self.stdout.write(
                f"Account {outlier.account_number}, {outlier.billing_month}: {dollars(outlier.total)}, "
                f"after {dollars(outlier.earlier_total)}."
            )
        for held in findings.held:
            self.stdout.write(f"Account {held.account_number} would be held: {held.problem}")

    def follow(self, run: BillRun) -> runs.Progress:
        progress, moved_at = runs.progress(run), time.monotonic()
        with tqdm(total=progress.accounts, unit="account", leave=False, disable=None) as bar:
            while not progress.is_finished:
                if time.monotonic() - moved_at > PATIENCE_SECONDS:
                    raise CommandError(f"{run} is not moving. Is a worker running? It will go on when one is.")
                time.sleep(0.2)
                before, progress = progress, runs.progress(run)
                if progress != before:
                    bar.update(progress.accounts_done - bar.n)
                    moved_at = time.monotonic()
        return progress
