from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("programs", "0005_amp_estimates")]

    operations = [
        migrations.AlterField(
            model_name="purchaseagreement",
            name="capacity_kw",
            field=models.DecimalField(decimal_places=3, max_digits=8, verbose_name="capacity, kW"),
        ),
    ]
