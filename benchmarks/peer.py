"""NREL's PySAM, set up from the tariff sheets and not from our book, as an independent calculator.

Its year starts on a Monday, has 365 days of 24 hours, and has no holidays. So the year here is 2029, readings are
matched by the local clock, and nothing is used in the hours on which the two calendars disagree.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from PySAM import Utilityrate5

from accounts.periods import Period, local_time, whole_periods
from accounts.usage.readings import Series

YEAR = Period(date(2029, 1, 1), date(2030, 1, 1))
MONTHS = whole_periods(YEAR, read_day=1)
SECONDS = 900
HOLIDAYS = (date(2029, 6, 19), date(2029, 7, 4), date(2029, 9, 3))
NO_LIMIT = 1e38

# The energy period of an hour, from (is summer, is a weekday, hour).
Periods = Callable[[bool, bool, int], int]
WINTER_BLOCKS = [(475, 0.079241), (1250, 0.052529), (NO_LIMIT, 0.035221)]


def _by_season(summer: bool, weekday: bool, hour: int) -> int:
    return 2 if summer else 1


def _time_of_day(summer: bool, weekday: bool, hour: int) -> int:
    return 1 if not summer else 2 if weekday and 14 <= hour < 19 else 3


def _vehicle(summer: bool, weekday: bool, hour: int) -> int:
    return 4 if hour >= 23 or hour < 6 else _time_of_day(summer, weekday, hour)


# Base charge, periods, and each period's tiers as (up to this many kWh, price).
RATES: dict[str, tuple[float, Periods, list[list[tuple[float, float]]]]] = {
    "015": (17, _by_season, [WINTER_BLOCKS, [(1350, 0.088792), (NO_LIMIT, 0.114186)]]),
    "020": (9.98, _by_season, [[(NO_LIMIT, 0.074611)], [(600, 0.080369), (NO_LIMIT, 0.231440)]]),
    "028": (17, _time_of_day, [WINTER_BLOCKS, [(NO_LIMIT, 0.248475)], [(NO_LIMIT, 0.051016)]]),
    "029": (17, _vehicle, [[(NO_LIMIT, price)] for price in (0.061045, 0.248475, 0.084497, 0.030451)]),
    "252": (
        58.63,
        _by_season,
        [
            [(150, 0.058809), (300, 0.047105), (NO_LIMIT, 0.026974)],
            [(150, 0.087423), (300, 0.074043), (NO_LIMIT, 0.030316)],
        ],
    ),
    "237": (58.63, lambda summer, weekday, hour: 1, [[(NO_LIMIT, 0.048611)]]),
}
# These rates' tiers are in kWh for each kW of the month's peak.
HOURS_USE = ("252",)
# The price of a kW from 7 am to 9 pm.
DAYTIME_DEMAND = {"237": 6.60}


def comparable_year(scale: int = 1) -> Series:
    """A year of 15-minute readings, heavy enough in some months to reach every block."""
    start = np.arange(*YEAR.instants, SECONDS)
    wh = np.random.default_rng(2029).integers(0, 500, len(start)) * scale
    for index, at in enumerate(map(local_time, start.tolist())):
        wh[index] *= 0 if at.fold or at.date() in HOLIDAYS else 1 + at.month % 3
    return Series.regular(YEAR.instants[0], SECONDS, wh)


def comparable_business_year() -> Series:
    """PySAM takes demand from single readings, so here both quarters of each half-hour are alike."""
    used = comparable_year(scale=20)
    return replace(used, wh=used.wh[::2].repeat(2))


def model(code: str, used: Series) -> Any:
    base, periods, tiers = RATES[code]
    kw = [0.0] * (365 * 96)
    for start, _, wh, _ in used.rows():
        at = local_time(start)
        kw[(at.timetuple().tm_yday - 1) * 96 + at.hour * 4 + at.minute // 15] += wh * 4 / 1000

    def schedule(weekday: bool) -> list[list[int]]:
        return [[periods(6 <= month <= 10, weekday, hour) for hour in range(24)] for month in range(1, 13)]

    sam = Utilityrate5.new()
    sam.assign(
        {
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": [0.0] * len(kw), "degradation": [0]},
            "Load": {"load": kw},
            "ElectricityRates": {
                "en_electricity_rates": 1,
                "ur_metering_option": 0,
                "ur_monthly_fixed_charge": base,
                "ur_ec_sched_weekday": schedule(True),
                "ur_ec_sched_weekend": schedule(False),
                "ur_ec_tou_mat": [
                    [period, tier, up_to, int(code in HOURS_USE), price, 0]
                    for period, blocks in enumerate(tiers, start=1)
                    for tier, (up_to, price) in enumerate(blocks, start=1)
                ],
            },
        }
    )
    if code in HOURS_USE or code in DAYTIME_DEMAND:
        daytime = [[1 + (7 <= hour < 21) for hour in range(24)]] * 12
        demand = {
            "ur_dc_enable": 1,
            "ur_dc_sched_weekday": daytime,
            "ur_dc_sched_weekend": daytime,
            "ur_dc_tou_mat": [[1, 1, NO_LIMIT, 0], [2, 1, NO_LIMIT, DAYTIME_DEMAND.get(code, 0)]],
            "ur_dc_flat_mat": [[month, 1, NO_LIMIT, 0] for month in range(12)],
        }
        sam.ElectricityRates.assign(demand)
    return sam


def monthly_bills(sam: Any) -> list[float]:
    return list(sam.Outputs.year1_monthly_utility_bill_wo_sys)
