"""`make faults`: break a portal of its own in the middle of its work, and check that nothing is lost or done twice."""

import argparse
import signal
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from functools import partial

from faults.installation import Installation, installation
from faults.servers import Missing, program
from rig.processes import wait_until

# Every fault once, and every kind of work.
SHORT = {
    "bill run, worker killed",
    "bill run, two beats",
    "payments, gunicorn killed",
    "payments, PostgreSQL crashed",
    "payments, Redis frozen",
    "autopay, pool child killed",
    "autopay, Redis restarted empty",
    "autopay, processor away",
    "mailing, mail server away",
    "bill run, Stripe silent",
    "import, worker killed",
    "correction, worker killed",
    "refund, worker killed",
    "restore, PostgreSQL",
}


def every_drill(site: Installation, patience: float) -> Mapping[str, Callable[[], str]]:
    # These import models, so they wait until Django points at the installation.
    from faults.drill import drill, prepare
    from faults.outages import FAULTS
    from faults.restoring import OnPostgres, OnSqlite, back_up_and_restore
    from faults.staff_work import STAFF_WORKS
    from faults.work import WORKS

    wait = partial(wait_until, seconds=patience, every=0.1)
    prepare(wait)
    return {
        f"{work.name}, {fault.name}": partial(drill, site, work, fault, wait)
        for work in (*WORKS, *STAFF_WORKS)
        for fault in FAULTS
        if issubclass(work, fault.hits)
    } | {f"restore, {kind.name}": partial(back_up_and_restore, site, kind) for kind in (OnPostgres, OnSqlite)}


def passes(site: Installation, name: str, drill: Callable[[], str]) -> bool:
    started = time.monotonic()
    try:
        verdict, found = "ok", drill()
    except Exception as error:
        verdict, found = "FAILED", str(error)
        traceback.print_exc()
        for server in (site.worker, site.beat, site.web):
            print(f"\nThe end of {server}'s log:\n{server.last_words()}", file=sys.stderr)
    print(f"{name:<34}{verdict:<7}{time.monotonic() - started:>4.0f} s  {found}", flush=True)
    return verdict == "ok"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m faults", description=__doc__)
    parser.add_argument("only", nargs="*", help="run the drills whose names hold any of these, such as 'Redis'")
    parser.add_argument("--short", action="store_true", help="each fault once, rather than in each kind of work")
    parser.add_argument("--patience", type=float, default=120, metavar="SECONDS", help="the longest wait for any step")
    options = parser.parse_args()
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)  # So that the servers are stopped, as on Ctrl-C.
    if not options.short:
        program("sqlite3", "SQLite's command-line shell")
    started = time.monotonic()
    with installation() as site:
        drills = every_drill(site, options.patience)
        names = sorted(SHORT, key=list(drills).index) if options.short else list(drills)
        chosen = [name for name in names if any(word.lower() in name.lower() for word in options.only or [""])]
        if not chosen:
            parser.error(f"No drill has that in its name. They are: {'; '.join(names)}.")
        passed = sum(passes(site, name, drills[name]) for name in chosen)
    print(f"{passed} of {len(chosen)} drills passed in {time.monotonic() - started:.0f} s.")
    return 0 if passed == len(chosen) else 1


try:
    sys.exit(main())
except Missing as error:
    sys.exit(str(error))
except KeyboardInterrupt:
    sys.exit("Interrupted. The drills' servers have been stopped.")
