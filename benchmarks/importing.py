"""A day of readings from many meters, imported as staff import it."""

import json
import subprocess
import sys
import time
from datetime import date
from itertools import pairwise
from os import environ
from pathlib import Path
from typing import NamedTuple

import numpy as np

from accounts.customers.models import Meter
from accounts.periods import DAY, Period, instant, local_time
from accounts.usage.readings import Ints, Series, kwh
from accounts.usage.store import meter_readings
from benchmarks.scratch import Installation
from rig.processes import ROOT

QUARTER_HOUR = 900
LARGEST_WH = 4000
CHECKED_AT_A_TIME = 1000

# A process's peak memory starts at its parent's, so a small one stands between us and the command.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


class Run(NamedTuple):
    rows: int
    seconds: float
    cpu_seconds: float
    peak_mb: float


def usage_import(installation: Installation, meters: list[str], day: date) -> dict[str, float]:
    """From starting the command until it has committed and exited. `day` and the next must have no readings."""
    small = _import(installation, meters[: max(1, len(meters) // 10)], day)
    full = _import(installation, meters, day + DAY)
    return {
        "import_rows": full.rows,
        "import_seconds": round(full.seconds, 1),
        "import_cpu_seconds": round(full.cpu_seconds, 1),
        "readings_per_second": round(full.rows / full.seconds),
        "import_peak_mb": round(full.peak_mb),
        "import_rows_small": small.rows,
        "import_peak_mb_small": round(small.peak_mb),
    }


def _import(installation: Installation, meters: list[str], day: date) -> Run:
    path = installation.folder / f"usage-{day}.csv"
    rows = _write(path, meters, day)
    command = [sys.executable, "-c", MEASURE, sys.executable, "manage.py", "import_usage", str(path), "--json"]
    started = time.perf_counter()
    output = subprocess.check_output(command, env=environ | installation.env, cwd=ROOT, text=True)
    seconds = time.perf_counter() - started
    path.unlink()
    report, _, used = output.strip().rpartition("\n")
    if (counts := json.loads(report)["counts"])["added"] != rows:
        raise RuntimeError(f"Importing {rows:,} new readings gave {counts}.")
    _check_stored(meters, day)
    return Run(rows, seconds, *map(float, used.split()))


def _edges(day: date) -> Ints:
    return np.arange(instant(day), instant(day + DAY) + 1, QUARTER_HOUR)


def _readings(position: int, day: date) -> Series:
    """Made up, and different for every meter and day."""
    edges = _edges(day)
    wh = np.random.default_rng((position, day.toordinal())).integers(LARGEST_WH, size=len(edges) - 1)
    return Series(edges[:-1], edges[1:], wh, np.zeros(len(wh), np.bool_))


def _write(path: Path, meters: list[str], day: date) -> int:
    times = [local_time(edge).isoformat(timespec="minutes") for edge in _edges(day).tolist()]
    spans = [f"{start},{end}" for start, end in pairwise(times)]
    amounts = [str(kwh(wh)) for wh in range(LARGEST_WH)]
    with path.open("w") as file:
        file.write("meter,start,end,delivered_kwh\n")
        for position, meter in enumerate(meters):
            values = zip(spans, _readings(position, day).wh.tolist(), strict=True)
            file.write("".join(f"{meter},{span},{amounts[wh]}\n" for span, wh in values))
    return len(meters) * len(spans)


def _check_stored(meters: list[str], day: date) -> None:
    for offset in range(0, len(meters), CHECKED_AT_A_TIME):
        some = meters[offset : offset + CHECKED_AT_A_TIME]
        pks = dict(Meter.objects.filter(number__in=some).values_list("number", "pk"))
        stored = meter_readings(pks.values(), Period(day, day + DAY))
        for position, number in enumerate(some, offset):
            if stored[pks[number]].delivered != _readings(position, day):
                raise RuntimeError(f"Meter {number}'s stored readings for {day} are not those in the file.")
