"""The National Weather Service's real replies, from a loopback server, and what they allow.

The forecast is Tallahassee's of February 2022, moved in time so that it was made three hours before 6:00 on the day of
the cut-off. Its next two days are mild, with a low of 39°F and a high of 73°F.
"""

import json
import re
from datetime import UTC, datetime, timedelta

from django.utils import timezone

from accounts.periods import CENTRAL
from billing.cutoffs.weather import weather_holds
from tests.make import TODAY

MADE_AT = datetime(2022, 2, 4, 3, tzinfo=UTC)
POINT, GRID = "/points/36.198,-95.888", "/gridpoints/TAE/58,65"
LATEST, RECENT = "/stations/KTUL/observations/latest", "/stations/KTUL/observations"


class Service:
    def __init__(self, folder):
        self.folder = folder
        self.statuses = {}
        self.agents = set()
        self.replies = {POINT: self.real("points"), RECENT: self.real("stations_observations_missing_value")}
        self.renew()

    def real(self, name, shift=timedelta(0)):
        text = (self.folder / f"nws_{name}.json").read_text()
        moved = re.sub(
            r"\d{4}-\d\d-\d\dT[\d:]+\+00:00", lambda at: (datetime.fromisoformat(at[0]) + shift).isoformat(), text
        )
        return json.loads(moved)

    def renew(self):
        """Give a forecast that was made at 3:00 today, and an observation of seven minutes ago."""
        made_at = timezone.localtime().replace(hour=3, minute=0, second=0, microsecond=0)
        self.replies[GRID] = self.real("detailed_forecast", made_at - MADE_AT)
        self.replies[LATEST] = self.real("stations_observations_latest")
        self.seen["timestamp"] = (timezone.now() - timedelta(minutes=7)).isoformat()

    @property
    def grid(self):
        return self.replies[GRID]["properties"]

    @property
    def seen(self):
        return self.replies[LATEST]["properties"]

    def forecasts(self, layer, celsius, hour, day=TODAY):
        at = datetime(day.year, day.month, day.day, hour, tzinfo=CENTRAL).astimezone(UTC)
        self.grid[layer]["values"].append({"validTime": f"{at.isoformat()}/PT1H", "value": celsius})

    def answer(self, verb, path, fields, headers):
        self.agents.add(headers["User-Agent"])
        return self.statuses.get(path, 200 if path in self.replies else 404), self.replies.get(path, {})


def holds(account):
    return [hold.code for hold in weather_holds(account, timezone.localdate())]
