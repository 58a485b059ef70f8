from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import urlencode

from django.db.models import Model
from django.urls import reverse


@dataclass(frozen=True)
class Figure:
    key: str
    label: str
    # None where there is nothing to count, or it cannot be reached. The note says which.
    count: int | None
    url: str | None
    needs_attention: bool = False
    note: str = ""
    # Counting stopped here, and there are more.
    is_capped: bool = False
    oldest_wait: timedelta | None = None

    @property
    def shown(self) -> str:
        return "–" if self.count is None else f"{self.count:,}{'+' * self.is_capped}"

    @property
    def alarm(self) -> str:
        return self.note if self.count is None else f"{self.label}: {self.shown}"


def list_url(model: type[Model], **lookups: object) -> str:
    """The admin's list of the rows that `filter(**lookups)` would give."""
    url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
    query = {name: ",".join(map(str, to)) if isinstance(to, list | tuple) else to for name, to in lookups.items()}
    return f"{url}?{urlencode(query)}" if query else url
