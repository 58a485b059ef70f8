"""How the outside services stand."""

from datetime import datetime, timedelta

from django.conf import settings
from django.utils.timesince import timesince

from accounts.silences import Silence
from billing.payments.reconciliation.models import Reconciliation
from pso_portal.operations.figures import Figure, list_url

# It runs daily, and may take a while.
_RECONCILED_WITHIN = timedelta(hours=26)


def silent_services(now: datetime) -> Figure:
    silences = list(Silence.objects.order_by("service"))
    note = " ".join(f"{each} has not answered for {timesince(each.began_at, now, depth=1)}." for each in silences)
    return Figure("silent_services", "Services that are not answering", len(silences), None, bool(silences), note)


def hours_since_reconciliation(now: datetime) -> Figure:
    key, label, url = "reconciliation", "Hours since Stripe's records were checked", list_url(Reconciliation)
    if settings.PAYMENT_PROCESSOR != "stripe":
        return Figure(key, label, None, None, note="Stripe is not set up.")
    last = Reconciliation.objects.exclude(finished_at=None).order_by("started_at").last()
    if last is None:
        return Figure(key, label, None, url, needs_attention=True, note="No reconciliation with Stripe has finished.")
    age = now - last.started_at
    return Figure(key, label, age // timedelta(hours=1), url, needs_attention=age > _RECONCILED_WITHIN)
