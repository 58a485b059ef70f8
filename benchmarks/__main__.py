"""`make bench`: print the figures and write them to var/bench.json. docs/performance.md gives the method."""

import argparse
import json
import os
import platform
import sys
from typing import Any

from benchmarks.rating import rating_against_pysam
from benchmarks.scratch import Unreachable, scratch_installation
from rig.processes import ROOT

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--accounts", type=int, default=50_000, help="a multiple of 1,000, from 2,000")
options = parser.parse_args()
if options.accounts < 2000 or options.accounts % 1000:
    parser.error("--accounts is a multiple of 1,000, from 2,000.")

figures: dict[str, Any] = {}


def report(found: dict[str, Any]) -> None:
    for key, value in found.items():
        print(f"{key:<34}{value}", flush=True)
    figures.update(found)
    (ROOT / "var").mkdir(exist_ok=True)
    (ROOT / "var" / "bench.json").write_text(json.dumps(figures, indent=2) + "\n")


report({"cores": os.cpu_count(), "python": platform.python_version()})
report(rating_against_pysam())
try:
    with scratch_installation(DJANGO_SETTINGS_MODULE="benchmarks.settings") as installation:
        # It imports models, so it waits until Django points at the scratch database.
        from benchmarks.utility import measure

        for found in measure(installation, options.accounts):
            report(found)
except Unreachable as error:
    sys.exit(f"The other figures need PostgreSQL and Redis: set DATABASE_URL and REDIS_URL. {error}")
