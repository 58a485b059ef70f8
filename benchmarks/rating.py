import time
from collections.abc import Callable
from statistics import median

from accounts.usage.readings import Readings
from benchmarks import peer
from billing.rating.facts import Facts
from billing.rating.pricing import rate_period
from billing.tariffs.shipped import shipped_book

ROUNDS = 300


def rating_against_pysam() -> dict[str, float]:
    """One customer-year on Time of Day. The two take turns, so that they share whatever the machine is doing."""
    used, book, facts = peer.comparable_year(), shipped_book(), Facts()
    model, readings = peer.model("028", used), Readings(used)

    def ours() -> object:
        return [rate_period(book, "028", readings, period, facts).total for period in peer.MONTHS]

    timings = [(_milliseconds(ours), _milliseconds(model.execute)) for _ in range(ROUNDS)]
    our_ms, their_ms = (median(column) for column in zip(*timings, strict=True))
    # Each finds the processor's caches emptied by the other. Called over and over, as in a bill run, neither does.
    our_loop, their_loop = (median(_milliseconds(work) for _ in range(ROUNDS)) for work in (ours, model.execute))
    return {
        "rating_ms": round(our_ms, 3),
        "pysam_ms": round(their_ms, 3),
        "rating_vs_pysam": round(their_ms / our_ms, 1),
        "rating_vs_pysam_in_loops": round(their_loop / our_loop, 1),
    }


def _milliseconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return (time.perf_counter() - started) * 1000
