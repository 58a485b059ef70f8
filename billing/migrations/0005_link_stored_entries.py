"""Fills in the links that format 1 kept only inside text. No entry is added or dropped, and no old column changes."""

import re
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal

from django.db import migrations
from django.db.models import BigIntegerField, OuterRef, Subquery
from django.db.models.functions import Cast, Substr

from accounts.append_only import forbid_edits
from accounts.periods import CENTRAL

# The start of an entry's `plan`, which ends with the id of the row that it belongs to.
LINKS = {
    "payment:": "payment_id",
    "refund:": "refund_id",
    "late:": "late_payment_id",
    "agreement:": "agreement_id",
    "deposit:": "deposit_id",
}
# Later filters win over earlier ones.
PURPOSES = [
    ({"plan__startswith": "payment:"}, "payment"),
    ({"plan": "fee:returned_payment"}, "returned_payment_fee"),
    ({"plan__startswith": "fee:reconnect_"}, "reconnection_fee"),
    ({"plan": "fee:tampering"}, "tampering_fee"),
    ({"plan": "fee:inaccessible_equipment"}, "no_access_fee"),
    ({"plan__startswith": "agreement:", "source__contains": "/entry:"}, "agreed_debt"),
    ({"plan__startswith": "agreement:", "source__endswith": "/down"}, "down_payment"),
    ({"plan__startswith": "agreement:", "source__contains": "/broken:"}, "called_in"),
    ({"plan__startswith": "amp:"}, "amp_deferred"),
    ({"plan__startswith": "amp-arrears:"}, "amp_arrears"),
    ({"plan__startswith": "powerpay:", "bill": None}, "powerpay_day"),
    ({"plan__startswith": "powerpay-arrears:"}, "powerpay_arrears"),
    ({"plan__startswith": "powerpay-arrears:", "source__endswith": "/carried"}, "powerpay_carried"),
    ({"plan__startswith": "fee:non_standard_meter:"}, "non_standard_meter_fee"),
]


@contextmanager
def guard_lifted(editor):
    """PostgreSQL refuses any edit of the ledger, even of a column that has only just been added."""
    is_guarded = editor.connection.vendor == "postgresql"
    if is_guarded:
        editor.execute("ALTER TABLE billing_ledgerentry DISABLE TRIGGER never_edited")
    yield
    if is_guarded:
        editor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        editor.execute("ALTER TABLE billing_ledgerentry ENABLE TRIGGER never_edited")


def link_entries(apps, editor):
    entries = apps.get_model("billing", "LedgerEntry").objects
    orders = apps.get_model("billing", "ServiceOrder").objects
    with guard_lifted(editor):
        for prefix, column in LINKS.items():
            rows = entries.filter(plan__regex=rf"^{prefix}[0-9]+$")
            rows.update(**{column: Cast(Substr("plan", len(prefix) + 1), BigIntegerField())})
        for where, purpose in PURPOSES:
            entries.filter(**where).update(purpose=purpose)

        for pk, source in list(entries.filter(source__startswith="returned-fee:").values_list("pk", "source")):
            entries.filter(pk=pk).update(payment_id=last_id(source))
        shares = entries.filter(source__regex=r"^powerpay-arrears:[0-9]+/payment:[0-9]+$")
        for pk, source in list(shares.values_list("pk", "source")):
            entries.filter(pk=pk).update(payment_id=last_id(source))
        for pk, source in list(entries.filter(source__startswith="reconnection:").values_list("pk", "source")):
            entries.filter(pk=pk).update(cut_off_id=orders.get(pk=last_id(source)).cut_off_id)

        # A reversal belongs to whatever its entry does.
        reversed_entry = entries.filter(pk=OuterRef("against"))
        copied = {name: Subquery(reversed_entry.values(name)) for name in ("purpose", "payment_id", "cut_off_id")}
        entries.filter(kind="reversal").update(**copied)


def last_id(source):
    return int(source.rpartition(":")[2])


def find_grounds_of_deposits(apps, editor):
    deposits = apps.get_model("billing", "Deposit").objects
    deposits.filter(basis="This is a new service.").update(grounds="new_service")
    by_record = r"^(Service was cut off for non-payment|[0-9]+ payments were returned|The account was past due [0-9]+ times) in the last 12 months\.$"
    deposits.filter(basis__regex=by_record).update(grounds="record")


def record_notices_as_demands(apps, editor):
    """Each cut-off notice that has been sent binds us to its amount, and to any down payment that it offered."""
    demands = apps.get_model("billing", "PaymentDemand").objects
    payments = apps.get_model("billing", "Payment").objects.filter(
        status__in=("queued", "processing", "posted", "returned")
    )
    for case in apps.get_model("billing", "CutOff").objects.select_related("letter").iterator():
        if case.is_prepaid:
            continue  # Its notice named no amount to pay.
        offered = re.search(r"Pay \$([0-9,]+\.[0-9]{2}) now, and spread the rest", case.letter.body)
        earlier = payments.filter(account=case.account_id, paid_date__lt=case.notice_date)
        demands.create(
            account_id=case.account_id,
            kind="cut_off_notice",
            made_date=case.notice_date,
            amount=case.amount,
            pay_by_date=case.notice_date + timedelta(days=case.waiting_days - 1),
            notice=case.letter,
            cut_off=case,
            down_payment=Decimal(offered[1].replace(",", "")) if offered else None,
            last_payment=earlier.order_by("pk").last(),
        )


def record_when_premises_were_off(apps, editor):
    """An order has only its day, so the time is that of its release, or else noon."""
    disconnections = apps.get_model("accounts", "Disconnection").objects
    done = apps.get_model("billing", "ServiceOrder").objects.filter(status="done").select_related("account")
    for order in done.order_by("ended_date", "pk").iterator():
        premises_id = order.account.premises_id
        at = datetime.combine(order.ended_date, time(12), CENTRAL)
        if order.released_at and order.released_at.astimezone(CENTRAL).date() == order.ended_date:
            at = order.released_at
        if order.action == "disconnect":
            disconnections.get_or_create(premises_id=premises_id, on_at=None, defaults={"off_at": at})
        else:
            disconnections.filter(premises_id=premises_id, on_at=None).update(on_at=at)


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_disconnections_and_cities"),
        ("billing", "0004_links_demands_and_postponements"),
    ]
    operations = [
        forbid_edits("billing_postponement", "billing_paymentdemand"),
        migrations.RunPython(link_entries, migrations.RunPython.noop),
        migrations.RunPython(find_grounds_of_deposits, migrations.RunPython.noop),
        migrations.RunPython(record_notices_as_demands, migrations.RunPython.noop),
        migrations.RunPython(record_when_premises_were_off, migrations.RunPython.noop),
    ]
