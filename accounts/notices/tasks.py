from celery import shared_task
from django.utils import timezone

# Each task imports its work when it runs, because a failure there writes notices, and that queues these tasks.


@shared_task(name="accounts.deliver_notices")
def deliver_notices(ids: list[int]) -> None:
    from accounts.notices import delivery

    delivery.deliver(ids, timezone.now())


@shared_task(name="accounts.check_on_texts")
def check_on_texts(ids: list[int]) -> None:
    from accounts.notices import delivery

    delivery.check_on_texts(ids, timezone.now())
