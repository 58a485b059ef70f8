"""Gives a request the figures that were only in its messages, and links the fees that were charged."""

import django.db.models.deletion
from django.db import migrations, models


def link_fees(apps, editor):
    requests = apps.get_model("billing", "ServiceRequest").objects
    fees = apps.get_model("billing", "LedgerEntry").objects.filter(kind="fee", source__regex=r"^request:[0-9]+$")
    for fee_id, source in fees.values_list("pk", "source"):
        requests.filter(pk=source.removeprefix("request:")).update(fee=fee_id)


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0008_date_forecasts_and_outdate_notices"),
    ]

    operations = [
        migrations.AddField(
            model_name="requestmessage",
            name="figures",
            field=models.JSONField(default=list, editable=False),
        ),
        migrations.AddField(
            model_name="servicerequest",
            name="allowance",
            field=models.DecimalField(
                decimal_places=2,
                help_text="What a home's use lets us spend in all, on a line that is not free.",
                max_digits=14,
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="servicerequest",
            name="customer_share",
            field=models.DecimalField(
                decimal_places=2, help_text="The part of that cost that a home pays.", max_digits=14, null=True
            ),
        ),
        migrations.AddField(
            model_name="servicerequest",
            name="fee",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="billing.ledgerentry",
            ),
        ),
        migrations.AddField(
            model_name="servicerequest",
            name="line_cost",
            field=models.DecimalField(
                decimal_places=2, help_text="What our engineers priced the whole line at.", max_digits=14, null=True
            ),
        ),
        migrations.AddField(
            model_name="servicerequest",
            name="quoted_fee",
            field=models.DecimalField(
                decimal_places=2,
                help_text="What we said that it may cost, when it was opened.",
                max_digits=14,
                null=True,
            ),
        ),
        migrations.RunPython(link_fees, migrations.RunPython.noop),
    ]
