"""What the lives of one shard share: the clock, the staff, and a list of things to do on later days."""

import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time

import time_machine

from accounts.logins.models import User
from accounts.periods import CENTRAL
from lives.conditions import Conditions
from lives.diary import Diary
from lives.run import DAY, Run


class Town:
    def __init__(self, run: Run, conditions: Conditions) -> None:
        self.run = run
        self.conditions = conditions
        self.today = conditions.days[0]
        self.last_day = conditions.days[-1]
        self.now = datetime.combine(self.today, time(0), CENTRAL)
        self.counts: Counter[str] = Counter()
        self._clock = time_machine.travel(self.now.timestamp(), tick=False).start()
        self._agenda: defaultdict[date, list[tuple[Diary, Callable[[], object]]]] = defaultdict(list)
        self.staff = User.objects.create_superuser("staff@example.com", "not-a-real-password")

    def set_clock(self, day: date, hour: int) -> None:
        self.today = day
        self.now = datetime.combine(day, time(hour), CENTRAL)
        self._clock.move_to(self.now.timestamp())

    def note(self, diary: Diary, event: str, detail: object = "") -> None:
        self.counts[event] += 1
        diary.story.append((self.now, f"{event} {detail}".strip()))

    def later(self, days: int, diary: Diary, task: Callable[[], object]) -> None:
        """Staff and banks do these in the morning, after the daily task."""
        assert days > 0
        self._agenda[self.today + DAY * days].append((diary, task))

    def do_agenda(self) -> None:
        for diary, task in self._agenda.pop(self.today, []):
            with self.surviving(diary):
                task()

    @contextmanager
    def surviving(self, diary: Diary) -> Iterator[None]:
        """A crash is a finding about one life, and the others go on."""
        try:
            yield
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            diary.crashes.append((self.today, f"{error!r} at {place.filename}:{place.lineno}"))
            diary.story.append((self.now, traceback.format_exc()))
