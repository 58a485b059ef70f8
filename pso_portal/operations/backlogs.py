"""Counting what waits, at a cost that follows the backlog and not the size of the table."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

from django.db.models import Count, Min, Model, QuerySet
from django.utils.timesince import timesince

from accounts.periods import CENTRAL, spell
from pso_portal.operations.figures import Figure, list_url

MOST_COUNTED = 10_000
MOST_SEARCHED = 100_000
MOST_LINKED = 200

AT_ONCE = timedelta(0)
# Longer than a working queue ever keeps a task waiting.
STALLED = timedelta(minutes=30)


@dataclass(frozen=True)
class Backlog:
    """One set of lookups gives both the count and its link, so the two agree."""

    key: str
    label: str
    model: type[Model]
    lookups: Mapping[str, object]
    # The field that says when a row began to wait.
    since: str = ""
    # How long the oldest may wait before staff should look. None is for ever.
    patience: timedelta | None = AT_ONCE
    # For a large table with no index on these lookups.
    latest_only: bool = False

    def read(self, now: datetime) -> Figure:
        rows, lookups, notes = self.model._default_manager, dict(self.lookups), []
        if self.latest_only and (skipped := _ids_before_latest(rows.all())):
            lookups["id__gt"] = skipped
            notes.append(f"Among the latest {MOST_SEARCHED:,}.")
        waiting = rows.filter(**lookups)
        if self.since:
            found = waiting.order_by(self.since)[: MOST_COUNTED + 1].aggregate(n=Count("*"), oldest=Min(self.since))
            count, oldest = found["n"], found["oldest"]
        else:
            count, oldest = waiting.order_by()[: MOST_COUNTED + 1].count(), None
        if oldest:
            notes.append(_age(oldest, now))
        return Figure(
            self.key,
            self.label,
            min(count, MOST_COUNTED),
            list_url(self.model, **lookups),
            needs_attention=count > 0 and self._is_overdue(oldest, now),
            note=" ".join(notes),
            is_capped=count > MOST_COUNTED,
            oldest_wait=_wait_since(oldest, now) if oldest else None,
        )

    def _is_overdue(self, oldest: date | None, now: datetime) -> bool:
        if not (self.patience and oldest):
            return self.patience is not None
        return _wait_since(oldest, now) >= self.patience


def _wait_since(oldest: date, now: datetime) -> timedelta:
    return now - (oldest if isinstance(oldest, datetime) else datetime.combine(oldest, time.min, CENTRAL))


def unlisted(key: str, label: str, ids: QuerySet[Any, int], of: type[Model]) -> Figure:
    """For rows with no list in the admin. The link is to the rows that they are about."""
    found = list(ids.order_by()[: MOST_COUNTED + 1])
    subjects = sorted(set(found))
    return Figure(
        key,
        label,
        min(len(found), MOST_COUNTED),
        list_url(of, id__in=subjects[:MOST_LINKED]) if found else None,
        note=f"The link lists {MOST_LINKED} of them." if len(subjects) > MOST_LINKED else "",
        is_capped=len(found) > MOST_COUNTED,
    )


def _ids_before_latest(rows: QuerySet[Any]) -> int:
    return max((rows.order_by("-pk").values_list("pk", flat=True).first() or 0) - MOST_SEARCHED, 0)


def _age(oldest: date, now: datetime) -> str:
    if isinstance(oldest, datetime):
        return f"The oldest has waited {timesince(oldest, now, depth=1)}."
    return f"The oldest is from {spell(oldest)}."
