"""`make lives`: live many accounts through a year of mishaps, and judge whether we kept our word to each."""

import argparse
import math
import multiprocessing
import os
import sys
import time
from collections.abc import Iterable
from functools import partial
from itertools import groupby

from lives import report
from lives.against import run_against
from lives.expected import expected_events
from lives.outcome import Outcome
from lives.run import Run
from lives.scratch import scratch_installation

FULL_YEARS = 2000
SHORT_YEARS = 55
# With its twin and its next tenant, a life has a little more than this many accounts open on an average day.
ACCOUNTS_IN_A_LIFE = 1.5


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m lives", description=__doc__, allow_abbrev=False)
    parser.add_argument("--short", action="store_true", help=f"{SHORT_YEARS} account-years, in shorter lives")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--account-years", type=positive, metavar="N", help=f"at least this many; {FULL_YEARS:,}")
    parser.add_argument("--jobs", type=positive, default=os.cpu_count(), metavar="N", help="processes; one a core")
    parser.add_argument("--life", type=int, nargs="+", metavar="N", help="live only these, and print their stories")
    parser.add_argument("--examples", type=positive, default=5, metavar="N", help="lives to name for each finding; 5")
    parser.add_argument("--against", metavar="COMMIT", help="judge the product as it was at that commit")
    parser.add_argument("--exported", action="store_true", help=argparse.SUPPRESS)
    return parser.parse_args(arguments)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return int(text)


def live_shards(run: Run, empty_database: bytes, lives: Iterable[int], options: argparse.Namespace) -> Outcome:
    from lives.shard import live  # It imports models, so it waits for the installation.

    started = time.monotonic()
    shards = [list(numbers) for _, numbers in groupby(sorted(lives), key=run.shard_of)]
    work = partial(live, run, empty_database, tell_stories=bool(options.life))
    total = Outcome()
    # Each shard gets a newly forked process, so that nothing which the portal has cached outlives its database.
    with multiprocessing.get_context("fork").Pool(min(options.jobs, len(shards)), maxtasksperchild=1) as pool:
        for done, outcome in enumerate(pool.imap(work, shards), 1):
            total.add(outcome)
            print(f"{done} of {len(shards)} shards in {time.monotonic() - started:.0f} s", file=sys.stderr)
            for number, finding in outcome.findings:
                print(f"  Life {number}: {finding.rule}", file=sys.stderr)
    return total


def tell_stories(run: Run, empty_database: bytes, options: argparse.Namespace) -> int:
    outcome = live_shards(run, empty_database, set(options.life), options)
    print("\n".join(outcome.story))
    for _, finding in outcome.findings:
        print(f"FOUND {finding.rule}. {finding.household}, {finding.day}: {finding.detail}")
    return 1 if outcome.findings else 0


def judge_all(run: Run, empty_database: bytes, options: argparse.Namespace) -> int:
    started = time.monotonic()
    years = options.account_years or (SHORT_YEARS if options.short else FULL_YEARS)
    lives = range(math.ceil(years * report.DAYS_IN_A_YEAR / run.days / ACCOUNTS_IN_A_LIFE))
    outcome = live_shards(run, empty_database, lives, options)
    report.print_counts(outcome.counts)
    report.print_findings(outcome.findings, options.examples)

    own_years, all_years = report.account_years(outcome.counts)
    expected = expected_events(is_full_size=years >= FULL_YEARS)
    if options.exported and outcome.lacking:
        print(f"\nThis commit lacks: {'; '.join(sorted(outcome.lacking))}")
        expected -= outcome.lacking
    missing = sorted(event for event in expected if not outcome.counts[event])
    if all_years < years:
        missing.append(f"{years:,} account-years")
    if missing:
        print(f"\nNEVER HAPPENED: {'; '.join(missing)}")

    wronged = {number for number, _ in outcome.findings}
    print(
        f"\nSeed {run.seed}: {len(lives):,} lives, {all_years:,.0f} account-years ({own_years:,.0f} without twins), "
        f"in {time.monotonic() - started:.0f} s. Lives with a finding: {len(wronged):,}."
    )
    if wronged:
        print("For a life's whole story, add --life and its number to the same command.")
    return 1 if wronged or missing else 0


def main() -> int:
    options = parse(sys.argv[1:])
    if options.against and not options.exported:
        return run_against(options.against, sys.argv[1:])
    if options.short:
        run = Run(options.seed, days=240, lives_in_a_shard=28, eventful_one_in=1, pages_one_in=60)
    else:
        run = Run(options.seed, days=420, lives_in_a_shard=145, eventful_one_in=6, pages_one_in=200)
    with scratch_installation() as empty_database:
        if options.life:
            return tell_stories(run, empty_database, options)
        return judge_all(run, empty_database, options)


sys.exit(main())
