from django.db import migrations

from accounts.append_only import forbid_edits


class Migration(migrations.Migration):
    dependencies = [("programs", "0001_initial")]
    operations = [forbid_edits("programs_consent", "programs_netbillingcredit", "programs_certificateview")]
