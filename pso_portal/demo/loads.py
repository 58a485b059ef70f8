"""Made-up readings for Tulsa-like weather. A day's readings depend only on its date and the profile."""

import math
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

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


def temperatures(days: Period) -> dict[int, Decimal]:
    """By the instant of each hour."""
    by_hour: dict[int, Decimal] = {}
    for day in days:
        instants = range(instant(day), instant(day + DAY), 3600)
        degrees = temperature(day, np.array([local_time(at).hour for at in instants], dtype=np.float64))
        by_hour |= {at: Decimal(f"{each:.1f}") for at, each in zip(instants, degrees, strict=True)}
    return by_hour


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
    solar_kw: float = 0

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


@dataclass(frozen=True)
class Business:
    seed: int
    base_kw: float
    open_kw: float
    cooling_kw_per_degree: float
    opens: int = 8
    closes: int = 19
    open_days: int = 5
    seconds: int = 1800
    solar_kw: float = 0

    def kw(self, day: date, hours: Floats, random: np.random.Generator) -> Floats:
        is_open = (day.weekday() < self.open_days) & (hours >= self.opens) & (hours < self.closes)
        cooling = self.cooling_kw_per_degree * (temperature(day, hours) - 66).clip(0) * np.where(is_open, 1, 0.3)
        result: Floats = (self.base_kw + self.open_kw * is_open + cooling) * random.gamma(400, 1 / 400, len(hours))
        return result


Load = Home | Business


def sunshine(day: date, hours: Floats) -> Floats:
    """As a share of a solar array's rating."""
    length = 12.1 - 2.4 * math.cos(2 * math.pi * (day.timetuple().tm_yday + 10) / 365.25)
    clear = np.random.default_rng([0, day.toordinal()]).uniform(0.45, 0.9)
    return clear * np.cos(np.pi * ((hours - 12.6) / length).clip(-0.5, 0.5))


def market_prices(period: Period) -> dict[int, Decimal]:
    """$/MWh, higher as it gets hotter."""
    prices: dict[int, Decimal] = {}
    for day in period:
        starts = range(instant(day), instant(day + DAY), 3600)
        outside = temperature(day, np.arange(len(starts), dtype=np.float64))
        cost = 21 + 1.6 * (outside - 76).clip(0) + 0.5 * (45 - outside).clip(0)
        prices |= {at: Decimal(f"{each:.2f}") for at, each in zip(starts, cost.tolist(), strict=True)}
    return prices


def readings(profile: Load, period: Period) -> Readings:
    return Readings.join([_day(profile, day) for day in period])


def _day(profile: Load, day: date) -> Readings:
    seconds = profile.seconds
    start = np.arange(instant(day), instant(day + DAY), seconds)
    hours = np.arange(len(start)) * seconds / 3600
    if len(start) * seconds != 86_400:
        hours = np.array([time.hour + time.minute / 60 for time in map(local_time, start.tolist())])
    kw = profile.kw(day, hours, np.random.default_rng([profile.seed, day.toordinal()]))
    wh = np.rint((kw - profile.solar_kw * sunshine(day, hours)) * seconds / 3.6).astype(np.int64)
    taken, sent = (Series(start, start + seconds, each.clip(0), np.zeros(len(start), np.bool_)) for each in (wh, -wh))
    return Readings(taken, sent) if profile.solar_kw else Readings(taken)
