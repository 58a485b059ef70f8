"""What came of some lives."""

from collections import Counter
from dataclasses import dataclass, field

from lives.judge.case import Finding


@dataclass
class Outcome:
    counts: Counter[str] = field(default_factory=Counter)
    # Each with the number of its life.
    findings: list[tuple[int, Finding]] = field(default_factory=list)
    lacking: set[str] = field(default_factory=set)
    story: list[str] = field(default_factory=list)

    def add(self, other: "Outcome") -> None:
        self.counts.update(other.counts)
        self.findings += other.findings
        self.lacking |= other.lacking
        self.story += other.story
