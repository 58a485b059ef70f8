from django.db import migrations
from django.db.models import F, OuterRef, Subquery


def name_savers_and_payers(apps, schema_editor):
    """Whoever authorized autopay saved its method. No role was kept, so only today's holder is given one."""
    methods = apps.get_model("billing", "SavedMethod").objects
    payments = apps.get_model("billing", "Payment").objects
    autopay = apps.get_model("billing", "Autopay").objects.filter(saved_method=OuterRef("pk"))
    methods.update(saved_by=Subquery(autopay.values("authorized_by")))
    methods.filter(saved_by=F("account__owner")).update(saver_role="holder")

    drawn_from = methods.filter(pk=OuterRef("saved_method"))
    payments.filter(saved_method__isnull=False).update(payer=Subquery(drawn_from.values("saved_by")))
    payments.filter(saved_method=None, channel="online").update(payer=F("made_by"))
    payments.filter(payer=F("account__owner")).update(payer_role="holder")


class Migration(migrations.Migration):
    dependencies = [("billing", "0011_whose_money")]
    operations = [migrations.RunPython(name_savers_and_payers, migrations.RunPython.noop)]
