from celery import shared_task
from django.utils import timezone

from billing.cutoffs.fetching import fetch_every_area


# One that has waited half an hour has another behind it.
@shared_task(name="billing.fetch_weather", expires=1800)
def fetch_weather() -> None:
    fetch_every_area(timezone.now())
