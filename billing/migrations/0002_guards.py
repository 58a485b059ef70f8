from django.db import migrations

from accounts.append_only import forbid_edits


class Migration(migrations.Migration):
    dependencies = [("billing", "0001_initial")]
    operations = [forbid_edits("billing_bill", "billing_ledgerentry", "billing_allocation")]
