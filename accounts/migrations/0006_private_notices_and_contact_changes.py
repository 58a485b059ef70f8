"""Earlier releases showed every notice to everyone with access, and kept changes of contact only in the audit trail."""

import re

from django.db import migrations
from django.db.models import F, Q

CHANGE = re.compile(r"Changed (mailing address|phone) from '(.*)' to '(.*)'", re.DOTALL)


def mark_private_notices(apps, schema_editor):
    notices = apps.get_model("accounts", "Notice").objects
    names_the_address = Q(body__contains=F("account__mailing_address")) & ~Q(account__mailing_address="")
    notices.filter(names_the_address | Q(kind="refund", body__startswith="It will go to")).update(audience="address")

    is_medical = Q(kind__in=("medical", "older-adult", "cut_off_commission"))
    is_medical |= Q(kind="powerpay", body__contains="medical notice")
    is_medical |= Q(kind="service_starts") & (Q(body__icontains="medical") | Q(body__icontains="older adult"))
    notices.filter(is_medical).update(audience="medical")
    notices.filter(kind__in=("share", "claim_code", "account_claimed", "unreachable")).update(audience="holder")


def record_contact_changes(apps, schema_editor):
    ContactChange = apps.get_model("accounts", "ContactChange")
    entries = apps.get_model("accounts", "AuditEntry").objects.exclude(account=None)
    of_contact = Q(what__startswith="Changed mailing address from") | Q(what__startswith="Changed phone from")
    for entry in entries.filter(of_contact).order_by("pk").iterator():
        if change := CHANGE.fullmatch(entry.what):
            ContactChange.objects.create(
                account_id=entry.account_id,
                detail=change[1].replace(" ", "_"),
                old=change[2][:200],
                new=change[3][:200],
                made_by_id=entry.actor_id,
                made_at=entry.made_at,
            )


class Migration(migrations.Migration):
    dependencies = [("accounts", "0005_claims_and_sharing")]
    operations = [
        migrations.RunPython(mark_private_notices, migrations.RunPython.noop),
        migrations.RunPython(record_contact_changes, migrations.RunPython.noop),
    ]
