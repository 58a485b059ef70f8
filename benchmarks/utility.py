"""The figures that need a database: a whole utility's, and those of one a tenth of its size."""

from collections.abc import Iterator
from dataclasses import replace

from accounts.customers.models import Meter
from benchmarks.billing import morning
from benchmarks.cast import TODAY, make_cast
from benchmarks.cloning import number_from_six_digits, settle
from benchmarks.importing import usage_import
from benchmarks.pages import page_times
from benchmarks.population import populate, visitors
from benchmarks.scratch import Installation, copy_of
from benchmarks.storage import bytes_stored


def measure(installation: Installation, accounts: int) -> Iterator[dict[str, float]]:
    number_from_six_digits()
    make_cast()
    with copy_of(installation) as small:
        populate(accounts // 10)
        yield _named("small", {"accounts": accounts // 10, **morning(small)})
    populate(accounts)
    yield {"accounts": accounts, **morning(installation)}
    settle()
    yield bytes_stored()
    yield page_times(installation, visitors())
    yield _named("short_history", page_times(installation, visitors(with_all_readings=False)))
    # Today's readings are in the future by the benchmark's clock, so the import goes by the real one.
    later = replace(installation, env=installation.env | {"DJANGO_SETTINGS_MODULE": "pso_portal.settings"})
    yield usage_import(later, list(Meter.objects.values_list("number", flat=True)), TODAY)


def _named(prefix: str, figures: dict[str, float]) -> dict[str, float]:
    return {f"{prefix}_{key}": value for key, value in figures.items()}
