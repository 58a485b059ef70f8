"""A meter system's file and a customer's download, stored as they come."""

from accounts.usage.store import account_readings
from tests.files.samples import at, zipped
from tests.files.test_feeds import GAS, opower, record
from tests.make import days, import_file, meter_of

MONTH = days("2026-07-01", "2026-08-01")


def test_cmep_finds_its_meter_by_number(account):
    job = import_file(record("202607010600,,1.5", ",E,2", meter=meter_of(account).number))
    stored = account_readings(account, MONTH).delivered
    assert (job.error, stored.start[0], stored.wh.tolist()) == ("", at("2026-07-01T00:00-05:00"), [1500, 2000])


def test_a_zip_of_electric_and_gas_stores_the_electric(account):
    job = import_file(zipped({"gas.csv": GAS, "electric.csv": opower("2026-07-01", 1, 2)}), meter_of(account))
    assert (job.error, account_readings(account, MONTH).delivered.wh.tolist()) == ("", [1000, 2000])
    assert "gas.csv" in str(job.report)
