"""Bring what the first release stored under the new rules.

It copied protections at each move, and kept no record of why a program had lapsed beyond its audit trail and notices.
"""

from datetime import timedelta

from django.db import migrations

CURRENT = ("invited", "confirmed")


def link_moves(apps, schema_editor):
    MoveLink = apps.get_model("programs", "MoveLink")
    granted = apps.get_model("billing", "Application").objects.filter(moving_from__isnull=False, account__isnull=False)
    # Each move opens an account, so this is the order in which they were granted.
    for old_id, new_id in granted.order_by("account").values_list("moving_from", "account"):
        old_link, _ = MoveLink.objects.get_or_create(account_id=old_id, defaults={"first_account_id": old_id})
        linked = MoveLink.objects.filter(first_account=old_link.first_account_id).exclude(account=new_id)
        earlier_ids = list(linked.values_list("account", flat=True))
        MoveLink.objects.get_or_create(account_id=new_id, defaults={"first_account_id": old_link.first_account_id})
        merge_medical_notices(apps, earlier_ids, new_id)
        drop_stopped_codings(apps, earlier_ids, new_id)
        align_third_parties(apps, earlier_ids, new_id)


def merge_medical_notices(apps, earlier_ids, new_id):
    """Of a notice and its copy, one stays in force: the one that lasts longer, unless the customer ended the copy."""
    MedicalNotice = apps.get_model("programs", "MedicalNotice")
    audit = apps.get_model("accounts", "AuditEntry").objects.filter(account=new_id)
    was_ended = audit.filter(what="Medical certificate: end the hold").exists()
    for copy in MedicalNotice.objects.filter(account=new_id):
        originals = MedicalNotice.objects.filter(account__in=earlier_ids, notice_date=copy.notice_date, is_over=False)
        for original in originals:
            if copy.is_over and was_ended:
                originals.update(is_over=True, last_date=copy.last_date)
                break
            spare, kept = sorted([original, copy], key=lambda notice: notice.last_date)
            known_files = list(kept.certificates.values_list("file", flat=True))
            spare.certificates.exclude(file__in=known_files).update(notice=kept)
            MedicalNotice.objects.filter(pk=spare.pk).update(is_over=True)


def drop_stopped_codings(apps, earlier_ids, new_id):
    """Someone who stopped this at the new address must not get it back from the old one."""
    codings = apps.get_model("programs", "SpecialCoding").objects
    audit = apps.get_model("accounts", "AuditEntry").objects.filter(account=new_id)
    stopped = audit.filter(what="Older adult or disabled notification: stop this").order_by("pk").last()
    if stopped and not codings.filter(account=new_id).exists():
        codings.filter(account__in=earlier_ids, since_date__lte=stopped.made_at.date()).delete()


def align_third_parties(apps, earlier_ids, new_id):
    """A person who withdrew or was removed at either address gets no more copies, and one who agreed gets them."""
    parties = apps.get_model("programs", "ThirdParty").objects
    invitations = apps.get_model("accounts", "Notice").objects.filter(account=new_id, kind="third_party_invitation")
    for party in parties.filter(account=new_id).order_by("pk"):
        earlier = parties.filter(account__in=earlier_ids, email__iexact=party.email, pk__lt=party.pk)
        current = earlier.filter(status__in=CURRENT)
        is_copy = not invitations.filter(link__contains=str(party.token)).exists()
        if party.status not in CURRENT:
            current.update(status=party.status)
        elif is_copy and earlier.exists() and not current.exists():
            party.status = earlier.order_by("pk").last().status
        elif party.status == "confirmed" or current.filter(status="confirmed").exists():
            current.update(status="confirmed")
            party.status = "confirmed"
        party.save()


def link_green_moves(apps, schema_editor):
    subscriptions = apps.get_model("programs", "GreenSubscription").objects
    accounts = apps.get_model("accounts", "ServiceAccount").objects
    audit = apps.get_model("accounts", "AuditEntry").objects
    moves = audit.filter(
        account__in=subscriptions.values("account"), what__startswith="Moved Green Energy Choice from account "
    )
    for entry in moves.select_related("account").order_by("pk"):
        old_number, _, new_number = entry.what.split()[-3:]
        old = accounts.filter(number=old_number).first()
        if old and entry.account.number == new_number:
            brought = subscriptions.filter(account=entry.account, requested_date__lte=entry.made_at.date())
            brought.update(moved_from=old)


def record_lapses(apps, schema_editor):
    GreenLapse = apps.get_model("programs", "GreenLapse")
    notices = apps.get_model("accounts", "Notice").objects.filter(kind="gect").order_by("pk")
    for subscription in apps.get_model("programs", "GreenSubscription").objects.filter(ending="delinquent"):
        theirs = notices.filter(account=subscription.account_id, notice_date__lte=subscription.end_date)
        warning = theirs.filter(subject__endswith="pay to keep your subscription").last()
        ending = theirs.filter(body__contains="was not paid within").last()
        if warning and ending:
            GreenLapse.objects.create(
                subscription=subscription,
                warned_date=warning.notice_date,
                judged_date=ending.notice_date,
                earlier_end_date=subscription.term_end_date if subscription.option == "D" else None,
            )
    audit = apps.get_model("accounts", "AuditEntry").objects.filter(reason="The monthly fee was not paid.")
    for opt_out in apps.get_model("programs", "MeterOptOut").objects.filter(fee_end_date__isnull=False):
        if audit.filter(account=opt_out.account_id, what=f"Ended Non-standard meter request {opt_out.pk}").exists():
            opt_out.unpaid_due_date = opt_out.fee_end_date - timedelta(days=31)
            opt_out.save()


class Migration(migrations.Migration):
    dependencies = [("programs", "0003_moves_and_lapses"), ("billing", "0001_initial")]
    operations = [
        migrations.RunPython(link_moves, migrations.RunPython.noop),
        migrations.RunPython(link_green_moves, migrations.RunPython.noop),
        migrations.RunPython(record_lapses, migrations.RunPython.noop),
    ]
