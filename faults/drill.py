"""One drill: start the work, hold it half done, strike, and then only watch."""

from contextlib import closing
from io import StringIO

from django.core.management import CommandError, call_command

from billing.bills.models import BillRun
from billing.daily.models import DailyRun
from billing.daily.tasks import run_daily
from billing.payments.models import Payment
from faults.gate import Gate, install_gate
from faults.installation import Installation
from faults.outages import SWEEP, Fault, Scene
from faults.verdicts import Failed, repeated_notices, require
from faults.work import Wait, Work


def prepare(wait: Wait) -> None:
    """Get the day's own bill run over with, or the sweep might start it on the first drill's accounts."""
    install_gate()
    run_daily.delay()
    wait(lambda: BillRun.objects.exists() and _is_daily_task_over(), "the daily task")


def _is_daily_task_over() -> bool:
    return not DailyRun.objects.filter(finished_at=None).exists()


def drill(site: Installation, kind: type[Work], fault: Fault, wait: Wait) -> str:
    """Gives what happened, or raises what went wrong."""
    with closing(kind(site)) as work:
        scene, gate = Scene(site, work, wait), Gate()
        try:
            work.start(gate, wait)
            wait(lambda: gate.waiting() >= work.held and work.done(), f"the {work.name} to be under way")
            done = work.done()
            require(done < work.size, "The work was over before the fault.")
            with fault.strike(scene):
                gate.open()
        finally:
            gate.open()
        for each in filter(None, [work, scene.alongside]):
            _watch_it_recover(site, each, wait)
            for account in each.accounts:
                each.check(account)
    repeats = repeated_notices(site, work.accounts)
    require(repeats <= fault.most_repeats, f"{repeats} notices were sent again.")
    _check_books()
    found = f"struck at {done} of {work.size}", f"{work.notices.count()} notices, {repeats} repeated", scene.remark
    return "; ".join(filter(None, found))


def _watch_it_recover(site: Installation, work: Work, wait: Wait) -> None:
    wait(lambda: work.done() >= work.size, f"the {work.name} to finish")
    # Debits clear last, as they do in life. Sooner, and their webhooks would cover for a charge that was lost.
    wait(lambda: not work.payments.filter(status=Payment.Status.QUEUED).exists(), "every charge to be sent")
    site.processor.clear_debits()
    wait(lambda: not work.payments.exclude(status=Payment.Status.POSTED).exists(), "every payment to be posted")
    wait(_is_daily_task_over, "the daily task to finish")
    wait(work.is_all_mailed, "every notice to be sent")
    sent = site.beat.times_logged(SWEEP)
    wait(lambda: site.beat.times_logged(SWEEP) > sent, "beat to send another sweep")
    done = site.worker.times_logged("succeeded")
    wait(lambda: site.worker.times_logged("succeeded") > done, "the worker to do another task")
    for server in (site.worker, site.beat, site.web):
        require(server.is_running, f"{server} has stopped.")


def _check_books() -> None:
    """Against themselves, and against the processor's records."""
    for command in ("check_books", "reconcile_payments"):
        problems = StringIO()
        try:
            call_command(command, stdout=problems)
        except CommandError as error:
            raise Failed(f"{command}: {error} {problems.getvalue()}") from None
