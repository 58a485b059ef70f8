"""The portal's own settings, with the clock set, so that a benchmark meets the same morning whenever it is run."""

from datetime import datetime

import time_machine

from accounts.periods import CENTRAL
from pso_portal.settings import *  # noqa: F403

# A Wednesday in summer, when time-of-day rates have their peak hours.
MORNING = datetime(2026, 8, 12, 6, tzinfo=CENTRAL)

time_machine.travel(MORNING.timestamp()).start()
