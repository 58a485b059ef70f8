from celery import shared_task
from django.utils import timezone

from billing.cutoffs.fetching import fetch_every_area


@shared_task(name="billing.fetch_weather")
def fetch_weather() -> None:
    fetch_every_area(timezone.now())
