"""Known readings in random layouts: each file reads right or says why not, and none is misread."""

from random import Random

import pytest

from accounts.files import UnclearTable
from accounts.usage.formats import UsageMapping

from .made_up_tables import MadeUpTable
from .samples import read

FILES_IN_A_BATCH = 50


def rows_of(usage):
    return {name: tuple(each.rows() for each in meter.readings.directions) for name, meter in usage.meters.items()}


def check_refusal(table, message):
    """It must be for something that the file really leaves open, and saying that much must mend it."""
    lacks_unit = table.unit_given is None and "unit" in message
    lacks_order = table.date_format in ("%d/%m/%Y", "%d.%m.%Y") and "the month or the day" in message
    assert lacks_unit or lacks_order, (message, table)
    said = UsageMapping(
        unit="kWh" if table.unit == "kilowatt-hours" else table.unit,
        date_order="day first" if table.date_format.startswith("%d") else "month first",
    )
    assert rows_of(read(table.content, mapping=said)) == table.expected, table


def reads_unaided(table):
    try:
        usage = read(table.content)
    except UnclearTable as refusal:
        check_refusal(table, refusal.message)
        return False
    assert rows_of(usage) == table.expected, table
    assert {meter.is_from_register for meter in usage.meters.values()} == {bool(table.totals)}, table
    assert rows_of(read(table.content, mapping=usage.mapping)) == table.expected, table
    return True


@pytest.mark.parametrize("batch", range(4))
def test_each_file_reads_right_or_says_why_not(batch):
    seeds = range(batch * FILES_IN_A_BATCH, (batch + 1) * FILES_IN_A_BATCH)
    outcomes = [reads_unaided(MadeUpTable(Random(seed))) for seed in seeds]
    assert sum(outcomes) >= 0.7 * FILES_IN_A_BATCH
