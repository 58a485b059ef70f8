"""What the judge has before it for one household, and what it says of it."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from lives.conditions import Conditions
from lives.diary import Diary, Outage
from lives.judge.rows import CutOff, Rows


@dataclass(frozen=True)
class Finding:
    rule: str
    household: str
    day: date
    detail: str


@dataclass(frozen=True)
class Case:
    diary: Diary
    rows: Rows
    conditions: Conditions
    counts: Counter[str]

    @property
    def last_day(self) -> date:
        return self.conditions.days[-1]

    def finding(self, rule: str, day: date, detail: str) -> Finding:
        return Finding(rule, self.diary.name, day, detail)

    def count(self, what: str) -> None:
        """Each check says what it has looked at, so that one with nothing to look at is noticed."""
        self.counts[f"judged: {what}"] += 1

    def own_outages(self) -> list[tuple[Outage, CutOff]]:
        cut_offs = {cut_off.id: cut_off for cut_off in self.rows.cut_offs}
        return [
            (outage, cut_offs[outage.cut_off_id])
            for account_id, outages in self.diary.outages.items()
            for outage in outages
            if outage.account_id == account_id
        ]
