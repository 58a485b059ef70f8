"""Fills in two new columns for rows that were stored without them."""

from django.db import migrations
from django.db.models import F
from django.utils import timezone

CUT_OFF_KINDS = ("cut_off_notice", "cut_off_final", "cut_off_due", "disconnected", "cut_off_copy", "cut_off_commission")


def date_forecasts(apps, editor):
    """Orders have been released on these. One for a day still to come has to be entered again on its day."""
    forecasts = apps.get_model("billing", "Forecast").objects
    forecasts.filter(obtained_date=None, date__lte=timezone.localdate()).update(obtained_date=F("date"))


def outdate_notices(apps, editor):
    """Staff can now send a notice again, but never one of a case that is closed."""
    still_open = apps.get_model("billing", "CutOff").objects.filter(closed_date=None).values("account")
    notices = apps.get_model("accounts", "Notice").objects.filter(kind__in=CUT_OFF_KINDS)
    notices.exclude(account__in=still_open).update(is_outdated=True)


class Migration(migrations.Migration):
    dependencies = [("billing", "0007_our_faults_and_forecast_areas")]

    operations = [
        migrations.RunPython(date_forecasts, migrations.RunPython.noop),
        migrations.RunPython(outdate_notices, migrations.RunPython.noop),
    ]
