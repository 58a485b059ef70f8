"""What befalls everyone in a shard: the weather, moratoriums, downtime, outages, the mail room and the crew's hours."""

from dataclasses import dataclass
from datetime import date, timedelta
from random import Random

from lives.run import DAY, Run

EARLIEST_START = date(2026, 1, 5)
MILD = (60, 85)
# The last of each is just on the safe side of the limit.
COLD = ((20, 40), (31, 50), (32, 50))
HOT = ((80, 108), (78, 101), (78, 100))
CREW_HOURS = (7, 8, 9, 10, 10, 11, 11, 12, 13, 14, 15, 16)


@dataclass(frozen=True)
class Conditions:
    days: list[date]
    # The low and the heat index. A day may have no forecast.
    forecasts: dict[date, tuple[int, int]]
    moratorium: list[date]
    downtime: set[date]
    mail_room_closed: set[date]
    crew_hours: dict[date, int]
    curtailments: set[date]
    # The days on which the mail server denies us, Twilio refuses our key, Stripe refuses our drafts, and its page for
    # paying does not open.
    mail_outage: set[date]
    twilio_outage: set[date]
    drafts_refused: set[date]
    checkout_outage: set[date]

    def is_mail_day(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self.mail_room_closed

    def next_mail_day(self, day: date) -> date:
        while not self.is_mail_day(day):
            day += DAY
        return day


def conditions_of(run: Run, shard: int) -> Conditions:
    dice = run.dice("conditions", shard)
    first = EARLIEST_START + timedelta(days=dice.randrange(365))
    days = [first + DAY * offset for offset in range(run.days)]

    def stretch(shortest: int, longest: int) -> list[date]:
        start = dice.randrange(40, run.days - 45)
        return days[start : start + dice.randint(shortest, longest)]

    return Conditions(
        days=days,
        forecasts={day: _weather(day, dice) for day in days if dice.random() > 0.04},
        moratorium=stretch(7, 20),
        downtime={*stretch(2, 5), *stretch(1, 4), *stretch(1, 3)},
        mail_room_closed={*stretch(3, 8), *stretch(3, 8), *stretch(8, 24)},
        crew_hours={day: dice.choice(CREW_HOURS) for day in days},
        curtailments=set(days[45::40]),
        mail_outage={*stretch(1, 2), *stretch(3, 6)},
        twilio_outage={*stretch(5, 12)},
        drafts_refused={*stretch(2, 8), *stretch(20, 30)},
        checkout_outage={*stretch(1, 4), *days[50::9]},
    )


def _weather(day: date, dice: Random) -> tuple[int, int]:
    if dice.random() < (0.6 if day.month in (12, 1, 2) else 0.04):
        return dice.choice(COLD)
    if dice.random() < (0.6 if day.month in (7, 8) else 0.04):
        return dice.choice(HOT)
    return MILD
