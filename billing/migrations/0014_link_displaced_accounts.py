"""An application that an earlier release granted over an occupant can now be objected to, and called off."""

from django.db import migrations
from django.utils import timezone


def link_displaced_accounts(apps, schema_editor):
    Displacement = apps.get_model("billing", "Displacement")
    accounts = apps.get_model("accounts", "ServiceAccount").objects
    audit = apps.get_model("accounts", "AuditEntry").objects
    granted = apps.get_model("billing", "Application").objects.filter(account__move_in_date__gt=timezone.localdate())
    for application in granted.filter(account__move_out_date=None).select_related("account"):
        new = application.account
        leaving = accounts.filter(premises=new.premises_id, move_out_date=new.move_in_date)
        for occupant in leaving.filter(move_in_date__lt=new.move_in_date):
            was_set = audit.filter(account=occupant, what__startswith="Set the move-out date").order_by("pk").last()
            is_landlord = audit.filter(account=occupant, what="Opened under a Leave-On Agreement").exists()
            if was_set and was_set.reason == "Someone else's service starts" and not is_landlord:
                told_date = timezone.localdate(was_set.made_at)
                Displacement.objects.create(
                    application=application, account=occupant, status="ending", told_date=told_date
                )


class Migration(migrations.Migration):
    dependencies = [("billing", "0013_displacements")]
    operations = [migrations.RunPython(link_displaced_accounts, migrations.RunPython.noop)]
