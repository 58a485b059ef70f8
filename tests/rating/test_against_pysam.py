from decimal import Decimal

import pytest

from accounts.usage.readings import Readings
from billing.rating.facts import Facts
from billing.rating.pricing import rate_period
from billing.tariffs.shipped import shipped_book

pytest.importorskip("PySAM", reason="needs NREL's PySAM, which has no build for this platform")

from benchmarks import peer


@pytest.mark.parametrize("code", ["015", "020", "028", "029", "252", "237"])
def test_base_rate_charges_agree_for_a_year(code):
    used, book = peer.comparable_year() if code < "100" else peer.comparable_business_year(), shipped_book()
    model = peer.model(code, used)
    model.execute()
    for period, theirs in zip(peer.MONTHS, peer.monthly_bills(model), strict=True):
        lines = rate_period(book, code, Readings(used), period, Facts()).lines
        ours = [line.amount for line in lines if line.code in ("base", "energy", "demand")]
        # We round each line to the cent, and PySAM rounds nothing.
        assert abs(sum(ours) - Decimal(theirs)) <= Decimal("0.005") * len(ours), period
