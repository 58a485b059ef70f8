from celery import shared_task
from django.utils import timezone

from accounts.notices import delivery


@shared_task(name="accounts.deliver_notices")
def deliver_notices(ids: list[int]) -> None:
    delivery.deliver(ids, timezone.now())
