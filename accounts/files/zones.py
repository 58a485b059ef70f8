"""Time zones as people write them."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from .dates import ZONE_HOURS

REGIONS = {
    "America/New_York": ("eastern", "et", "ept"),
    "America/Chicago": ("central", "ct", "cpt", "local"),
    "America/Denver": ("mountain", "mt", "mpt"),
    "America/Los_Angeles": ("pacific", "pt", "ppt"),
}
OFFSET = re.compile(r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?")
SPELLED_OUT = re.compile(r"(?P<region>eastern|central|mountain|pacific) (?P<season>standard|daylight)( savings?)?")


def find_zone(name: str) -> tzinfo | None:
    """A region, such as Central, follows daylight saving. An abbreviation such as CST is a fixed offset."""
    name = " ".join(name.lower().replace("−", "-").split()).removesuffix(" time").removesuffix(" prevailing")
    spelled_out = SPELLED_OUT.fullmatch(name)
    if spelled_out:
        name = f"{spelled_out['region'][0]}{spelled_out['season'][0]}t"
    if name in ZONE_HOURS:
        return timezone(timedelta(hours=ZONE_HOURS[name]))
    offset = OFFSET.fullmatch(name)
    if offset:
        size = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
        return timezone(-size if offset["sign"] == "-" else size)
    for key, names in REGIONS.items():
        if name in names:
            return ZoneInfo(key)
    if "/" in name and name in _keys():
        return ZoneInfo(_keys()[name])
    return None


@cache
def _keys() -> dict[str, str]:
    return {key.lower(): key for key in available_timezones()}
