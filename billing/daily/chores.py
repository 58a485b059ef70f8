"""Released names. They live in `billing.chores`, below every folder that has a chore."""

from billing.chores import Chore, Turn, one_by_one

__all__ = ["Chore", "Turn", "one_by_one"]
