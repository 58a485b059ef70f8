"""The size of a run, and the dice that make it repeatable."""

from dataclasses import dataclass
from datetime import timedelta
from random import Random

DAY = timedelta(days=1)


@dataclass(frozen=True)
class Run:
    seed: int
    days: int
    lives_in_a_shard: int
    # The other lives are obedient and less befalls them. An account in debt takes far longer to simulate.
    eventful_one_in: int
    # One statement in this many is held against every page. Five times as many are held against the API.
    pages_one_in: int

    def dice(self, *purpose: object) -> Random:
        """The same for the same purpose, so that a life goes the same way alone as among others."""
        return Random(repr((self.seed, *purpose)))

    def shard_of(self, life: int) -> int:
        return life // self.lives_in_a_shard
