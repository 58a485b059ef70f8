from django.core.management import call_command
from django.db import migrations

from accounts.append_only import forbid_edits


def create_cache_table(apps, editor):
    call_command("createcachetable", database=editor.connection.alias, verbosity=0)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]
    operations = [
        forbid_edits("accounts_auditentry"),
        migrations.RunPython(create_cache_table, migrations.RunPython.noop),
    ]
