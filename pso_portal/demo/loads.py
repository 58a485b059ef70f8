"""Made-up readings for Tulsa-like weather. A day's readings depend only on its date and the profile."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from accounts.periods import DAY, Period, instant, local_time
from accounts.usage.readings import Readings, Series

Floats = NDArray[np.float64]


def temperature(day: date, hours: Floats) -> Floats:
    """Degrees Fahrenheit: about 39 on average in January and 83 in July, with spells of warm and cold."""
    number = day.toordinal()
    season = 61 - 22 * math.cos(2 * math.pi * (day.timetuple().tm_yday - 18) / 365.25)
    spells = 4 * math.sin(number / 2.1) + 3 * math.sin(number / 5.3) + np.random.default_rng(number).normal(0, 1.5)
    return season + spells + 10 * np.cos(2 * np.pi * (hours - 16) / 24)


def bump(hours: Floats, at: float, width: float) -> Floats:
    return np.exp(-(((hours - at) / width) ** 2))


@dataclass(frozen=True)
class Home:
    seed: int
    base_kw: float = 0.42
    cooling_kw_per_degree: float = 0.14
    heating_kw_per_degree: float = 0.025
    # Out on weekday afternoons, with the thermostat turned up.
    out_by_day: bool = False
    car_kw: float = 0
    seconds: int = 900

    def kw(self, day: date, hours: Floats, random: np.random.Generator) -> Floats:
        outside = temperature(day, hours)
        at_home = np.where(self.out_by_day & (day.weekday() < 5) & (hours >= 8) & (hours < 19), 0.22, 1)
        living = self.base_kw * (1.2 * bump(hours, 7, 1.2) + 2.2 * bump(hours, 20, 2.2))
        climate = self.cooling_kw_per_degree * (outside - 72).clip(0) + self.heating_kw_per_degree * (
            58 - outside
        ).clip(0)
        load = (self.base_kw + (living + climate) * at_home) * random.gamma(14, 1 / 14, len(hours))
        charging_hours = random.uniform(1, 3.2) if random.random() < 0.7 else 0
        result: Floats = load + self.car_kw * ((hours >= 0.5) & (hours < 0.5 + charging_hours))
        return result


def readings(profile: Home, period: Period) -> Readings:
    return Readings(Series.join([_day(profile, day) for day in period]))


def _day(profile: Home, day: date) -> Series:
    seconds = profile.seconds
    start = np.arange(instant(day), instant(day + DAY), seconds)
    hours = np.arange(len(start)) * seconds / 3600
    if len(start) * seconds != 86_400:
        hours = np.array([time.hour + time.minute / 60 for time in map(local_time, start.tolist())])
    kw = profile.kw(day, hours, np.random.default_rng([profile.seed, day.toordinal()]))
    return Series(start, start + seconds, np.rint(kw * seconds / 3.6).astype(np.int64), np.zeros(len(start), np.bool_))
