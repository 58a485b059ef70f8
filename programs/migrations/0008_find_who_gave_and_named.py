"""Earlier releases kept who gave a medical notice, or named a third party, only with their consent."""

from django.db import migrations
from django.utils import timezone


def _givers(apps, program, account_id, day):
    consents = apps.get_model("programs", "Consent").objects.filter(account=account_id, program=program, action="join")
    return [each.given_by_id for each in consents.order_by("pk") if timezone.localdate(each.given_at) == day]


def find_who_gave_and_named(apps, schema_editor):
    for notice in apps.get_model("programs", "MedicalNotice").objects.filter(is_over=False):
        if givers := _givers(apps, "medical", notice.account_id, notice.notice_date):
            notice.given_by_id = givers[-1]
            notice.save()
    parties = apps.get_model("programs", "ThirdParty").objects
    for account_id, day in parties.order_by().values_list("account", "named_date").distinct():
        named = parties.filter(account=account_id, named_date=day).order_by("pk")
        for party, giver_id in zip(named, _givers(apps, "third-party", account_id, day), strict=False):
            party.named_by_id = giver_id
            party.save()


def hide_notices_that_tell_of_them(apps, schema_editor):
    notices = apps.get_model("accounts", "Notice").objects
    notices.filter(kind="cut_off_copy").update(audience="holder")
    of_a_cut_off = notices.filter(kind__in=("cut_off_notice", "cut_off_final", "disconnected"))
    for model in ("MedicalNotice", "SpecialCoding"):
        protected = apps.get_model("programs", model).objects.values("account")
        of_a_cut_off.filter(account__in=protected).update(audience="medical")


class Migration(migrations.Migration):
    dependencies = [("programs", "0007_who_gave_and_named"), ("accounts", "0006_private_notices_and_contact_changes")]
    operations = [
        migrations.RunPython(find_who_gave_and_named, migrations.RunPython.noop),
        migrations.RunPython(hide_notices_that_tell_of_them, migrations.RunPython.noop),
    ]
