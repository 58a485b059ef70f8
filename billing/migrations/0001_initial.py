import uuid
from decimal import Decimal

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Bill",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(help_text="The first day after the period.")),
                ("billing_month", models.CharField(db_index=True, max_length=7)),
                ("revision", models.PositiveSmallIntegerField(default=0)),
                ("correction_reason", models.CharField(blank=True, max_length=500)),
                ("issue_date", models.DateField()),
                ("due_date", models.DateField()),
                ("rate_code", models.CharField(max_length=10)),
                ("rate_name", models.CharField(max_length=100)),
                ("delivered_wh", models.BigIntegerField()),
                ("received_wh", models.BigIntegerField()),
                ("estimated_wh", models.BigIntegerField()),
                ("is_estimated", models.BooleanField(verbose_name="estimated bill")),
                ("stored_lines", models.JSONField()),
                ("working", models.JSONField()),
                ("total", models.DecimalField(decimal_places=2, max_digits=14)),
                ("previous_balance", models.DecimalField(decimal_places=2, max_digits=14)),
                (
                    "past_due",
                    models.DecimalField(
                        decimal_places=2,
                        help_text="The part of the previous balance that was already late.",
                        max_digits=14,
                    ),
                ),
                ("stored_extras", models.JSONField()),
                ("remarks", models.JSONField()),
                ("details", models.JSONField()),
                ("is_statement", models.BooleanField(help_text="For a prepaid account, so it asks for nothing.")),
                (
                    "late_fee",
                    models.DecimalField(
                        decimal_places=2, help_text="What is added if none of it is paid in time.", max_digits=14
                    ),
                ),
                ("customer_name", models.CharField(max_length=120)),
                ("service_address", models.CharField(max_length=200)),
                ("mailing_address", models.CharField(max_length=200)),
                ("on_paper", models.BooleanField()),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="bills",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replacement",
                        to="billing.bill",
                    ),
                ),
            ],
            options={
                "ordering": ["-start_date", "-revision"],
            },
        ),
        migrations.CreateModel(
            name="DailyRun",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField(unique=True)),
                ("started_at", models.DateTimeField()),
                ("finished_at", models.DateTimeField(null=True)),
                ("accounts_by_chore", models.JSONField(default=dict)),
            ],
            options={
                "ordering": ["-date"],
            },
        ),
        migrations.CreateModel(
            name="Forecast",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField(unique=True)),
                (
                    "low_f",
                    models.DecimalField(decimal_places=1, max_digits=4, verbose_name="lowest in the next 24 hours, °F"),
                ),
                (
                    "heat_index_f",
                    models.DecimalField(decimal_places=1, max_digits=4, verbose_name="highest heat index, °F"),
                ),
            ],
            options={
                "ordering": ["-date"],
            },
        ),
        migrations.CreateModel(
            name="LedgerEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("bill", "Bill"),
                            ("payment", "Payment"),
                            ("reversal", "Reversal"),
                            ("refund", "Refund"),
                            ("adjustment", "Adjustment"),
                            ("fee", "Fee"),
                            ("late_fee", "Late Fee"),
                            ("deposit", "Deposit"),
                            ("interest", "Interest"),
                            ("prepaid", "Prepaid"),
                            ("deferral", "Deferral"),
                        ],
                        max_length=20,
                    ),
                ),
                ("source", models.CharField(max_length=100, unique=True)),
                ("plan", models.CharField(blank=True, max_length=100)),
                ("description", models.CharField(max_length=200)),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                ("entry_date", models.DateField(verbose_name="date")),
                ("due_date", models.DateField(help_text="A charge without one is due with the next bill.", null=True)),
                ("posted_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="ledger", to="accounts.serviceaccount"
                    ),
                ),
                (
                    "against",
                    models.ForeignKey(
                        db_index=False,
                        help_text="What it cancels or reduces.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.ledgerentry",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "ledger",
                "ordering": ["-pk"],
                "permissions": [("charge_fee", "Can charge a fee from the Service Charges sheet")],
            },
        ),
        migrations.CreateModel(
            name="Application",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=120)),
                ("street", models.CharField(max_length=120)),
                ("zip_code", models.CharField(max_length=10, verbose_name="ZIP code")),
                ("start_date", models.DateField()),
                ("stop_date", models.DateField(null=True)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting for our review"),
                            ("granted", "Granted"),
                            ("declined", "Declined"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("question", models.CharField(blank=True, max_length=200, verbose_name="why it waits")),
                ("answer", models.TextField(blank=True, verbose_name="told to the applicant")),
                (
                    "account",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "moving_from",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="applications",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="BillRecheck",
            fields=[
                (
                    "bill",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="billing.bill",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="BillRun",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("read_date", models.DateField()),
                ("read_day", models.PositiveSmallIntegerField(null=True, verbose_name="only cycle")),
                ("is_scheduled", models.BooleanField(default=False, verbose_name="started by the schedule")),
                ("started_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "started_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="BillBatch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("account_ids", models.JSONField()),
                ("size", models.PositiveIntegerField()),
                ("billed", models.PositiveIntegerField(default=0)),
                ("held", models.PositiveIntegerField(default=0)),
                ("finished_at", models.DateTimeField(null=True)),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="batches", to="billing.billrun"
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="bill",
            name="run",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="bills", to="billing.billrun"
            ),
        ),
        migrations.CreateModel(
            name="CutOff",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("notice_date", models.DateField()),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="amount in the notice")),
                ("due_by_date", models.DateField()),
                ("is_prepaid", models.BooleanField(default=False)),
                ("waiting_days", models.PositiveSmallIntegerField()),
                ("disconnected_date", models.DateField(null=True)),
                ("was_in_error", models.BooleanField(default=False)),
                ("closed_date", models.DateField(null=True)),
                ("outcome", models.CharField(blank=True, max_length=200)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cut_offs",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "letter",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.notice"
                    ),
                ),
            ],
            options={
                "verbose_name": "cut-off",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="DailyException",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("chore", models.CharField(max_length=60)),
                ("problem", models.TextField()),
                ("opened_date", models.DateField(verbose_name="since")),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.serviceaccount"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Deposit",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                ("basis", models.CharField(max_length=500, verbose_name="why")),
                (
                    "option",
                    models.CharField(
                        choices=[
                            ("cash", "Pay it now"),
                            ("billed", "Add it to the next bill"),
                            ("instalments", "Spread it over the next three bills"),
                            ("deferred", "Deferred: charged only if the account falls past due"),
                            ("guarantee", "Letter of guarantee from another customer"),
                            ("reference", "Letter of reference from another utility"),
                            ("letter_of_credit", "Irrevocable letter of credit"),
                            ("surety_bond", "Surety bond"),
                        ],
                        max_length=20,
                    ),
                ),
                ("document", models.CharField(blank=True, help_text="The letter or bond on file.", max_length=200)),
                ("expiry_date", models.DateField(null=True)),
                ("required_date", models.DateField()),
                ("charged", models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                ("paid_date", models.DateField(null=True, verbose_name="paid in full")),
                ("interest_paid", models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                ("interest_paid_to_date", models.DateField(null=True)),
                ("review_date", models.DateField(verbose_name="next review")),
                ("closed_date", models.DateField(null=True, verbose_name="refunded or applied")),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deposits",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "guarantor",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="DepositInterestRate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("year", models.PositiveSmallIntegerField(unique=True)),
                (
                    "short_percent",
                    models.DecimalField(decimal_places=3, max_digits=5, verbose_name="percent, held up to a year"),
                ),
                (
                    "long_percent",
                    models.DecimalField(decimal_places=3, max_digits=5, verbose_name="percent, held longer"),
                ),
                ("source", models.CharField(help_text="Where the figures come from.", max_length=200)),
            ],
            options={
                "ordering": ["-year"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("long_percent__gte", 0), ("short_percent__gte", 0)),
                        name="interest_is_not_negative",
                        violation_error_message="A rate cannot be negative.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Dispute",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                ("withheld", models.DecimalField(decimal_places=2, max_digits=14)),
                ("complaint", models.TextField(max_length=2000)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("open", "Being looked into"),
                            ("upheld", "Upheld"),
                            ("rejected", "Bill found correct"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="open",
                        max_length=10,
                    ),
                ),
                ("opened_date", models.DateField()),
                ("closed_date", models.DateField(null=True)),
                ("protected_to_date", models.DateField(null=True)),
                ("answer", models.TextField(blank=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="disputes",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "bill",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="disputes", to="billing.bill"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="HighBillAlert",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("threshold", models.DecimalField(decimal_places=2, max_digits=14, null=True)),
                (
                    "quiet_until_date",
                    models.DateField(help_text="The end of the period for which it was last sent.", null=True),
                ),
                (
                    "account",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="high_bill_alert",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="LeaveOnAgreement",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start_date", models.DateField(help_text="When the owner's letter took effect.")),
                ("end_date", models.DateField(blank=True, help_text="It covers move-outs before this day.", null=True)),
                (
                    "landlord",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.customer"
                    ),
                ),
                (
                    "premises",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="leave_on_agreements",
                        to="accounts.premises",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Remainder",
            fields=[
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="remainder",
                        serialize=False,
                        to="billing.ledgerentry",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("bill", "Bill"),
                            ("payment", "Payment"),
                            ("reversal", "Reversal"),
                            ("refund", "Refund"),
                            ("adjustment", "Adjustment"),
                            ("fee", "Fee"),
                            ("late_fee", "Late Fee"),
                            ("deposit", "Deposit"),
                            ("interest", "Interest"),
                            ("prepaid", "Prepaid"),
                            ("deferral", "Deferral"),
                        ],
                        max_length=20,
                    ),
                ),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                ("due_date", models.DateField(null=True)),
                ("awaits_review", models.BooleanField(default=False)),
            ],
        ),
        migrations.AddField(
            model_name="ledgerentry",
            name="bill",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="entries", to="billing.bill"
            ),
        ),
        migrations.AddField(
            model_name="ledgerentry",
            name="posted_by",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.CreateModel(
            name="LatePayment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("due_date", models.DateField()),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="past due")),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="late_payments",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "fee",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.ledgerentry",
                    ),
                ),
            ],
            options={
                "ordering": ["-due_date"],
            },
        ),
        migrations.CreateModel(
            name="Allocation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="allocations",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "charge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.ledgerentry"
                    ),
                ),
                (
                    "credit",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.ledgerentry",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="MarketPrice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("node", models.CharField(max_length=40)),
                ("start_at", models.DateTimeField(verbose_name="hour from")),
                ("price", models.DecimalField(decimal_places=6, max_digits=12, verbose_name="$ per MWh")),
                ("source", models.CharField(max_length=255)),
            ],
            options={
                "ordering": ["-start_at"],
                "constraints": [models.UniqueConstraint(fields=("node", "start_at"), name="one_price_an_hour")],
            },
        ),
        migrations.CreateModel(
            name="Moratorium",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("first_date", models.DateField()),
                ("last_date", models.DateField()),
                ("reason", models.CharField(max_length=300)),
            ],
            options={
                "ordering": ["-first_date"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("last_date__gte", models.F("first_date"))), name="a_moratorium_has_days"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Payment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("token", models.UUIDField(default=uuid.uuid4, unique=True)),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                ("returned_amount", models.DecimalField(decimal_places=2, default=Decimal("0.00"), max_digits=14)),
                (
                    "channel",
                    models.CharField(
                        choices=[
                            ("online", "Online"),
                            ("autopay", "Autopay"),
                            ("pay_station", "Pay Station"),
                            ("lockbox", "Lockbox"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "method",
                    models.CharField(
                        choices=[("card", "Card"), ("bank", "Bank account"), ("cash", "Cash"), ("check", "Check")],
                        max_length=10,
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("started", "Not completed"),
                            ("queued", "Being sent"),
                            ("processing", "Processing"),
                            ("posted", "Paid"),
                            ("failed", "Failed"),
                            ("abandoned", "Not completed"),
                            ("returned", "Returned"),
                        ],
                        max_length=20,
                    ),
                ),
                ("paid_date", models.DateField(verbose_name="date")),
                ("processor", models.CharField(blank=True, max_length=20)),
                ("reference", models.CharField(blank=True, max_length=255)),
                ("checkout_url", models.TextField(blank=True)),
                ("problem", models.CharField(blank=True, max_length=500)),
                ("is_reinstated", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payments",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "made_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="AutopayDraft",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "most",
                    models.DecimalField(
                        decimal_places=2, help_text="What the customer was told. It never takes more.", max_digits=14
                    ),
                ),
                ("draft_date", models.DateField()),
                ("is_done", models.BooleanField(default=False)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="autopay_drafts",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "bill",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.bill"
                    ),
                ),
                (
                    "payment",
                    models.OneToOneField(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.payment"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="RateEnrollment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("rate_code", models.CharField(max_length=10)),
                ("start_date", models.DateField()),
                (
                    "cause",
                    models.CharField(
                        choices=[
                            ("opening", "The rate it opened on"),
                            ("chosen", "Chosen by the customer"),
                            ("agreed", "Set by a purchase agreement"),
                            ("required", "Required by the tariff"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "stay_end_date",
                    models.DateField(help_text="The first day on which another rate may start.", null=True),
                ),
                (
                    "judged_date",
                    models.DateField(
                        help_text="For a required move: the start of the period that caused it.", null=True
                    ),
                ),
                (
                    "displaced",
                    models.JSONField(
                        help_text="What it was before a required move, in case that is undone.", null=True
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=300)),
                ("made_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="enrollments",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-start_date"],
            },
        ),
        migrations.CreateModel(
            name="ReactiveRead",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField()),
                ("max_kvar", models.DecimalField(decimal_places=3, max_digits=12, verbose_name="maximum kVAR")),
                (
                    "meter",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.meter",
                    ),
                ),
            ],
            options={
                "ordering": ["-date"],
            },
        ),
        migrations.CreateModel(
            name="Refund",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("token", models.UUIDField(default=uuid.uuid4, unique=True)),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("queued", "Being sent"),
                            ("check_due", "Check to be written"),
                            ("sent", "Sent"),
                            ("failed", "Failed"),
                        ],
                        max_length=20,
                    ),
                ),
                ("refund_date", models.DateField(verbose_name="date")),
                ("reference", models.CharField(blank=True, max_length=255)),
                ("problem", models.CharField(blank=True, max_length=500)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="refunds",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "payment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="refunds",
                        to="billing.payment",
                        verbose_name="back to",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Remittance",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "channel",
                    models.CharField(
                        choices=[
                            ("online", "Online"),
                            ("autopay", "Autopay"),
                            ("pay_station", "Pay Station"),
                            ("lockbox", "Lockbox"),
                        ],
                        max_length=20,
                    ),
                ),
                ("reference", models.CharField(max_length=100)),
                ("account_given", models.CharField(blank=True, max_length=100)),
                ("paid_date", models.DateField(verbose_name="date")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                (
                    "method",
                    models.CharField(
                        choices=[("card", "Card"), ("bank", "Bank account"), ("cash", "Cash"), ("check", "Check")],
                        max_length=10,
                    ),
                ),
                ("payer", models.CharField(blank=True, max_length=200)),
                ("found_in", models.CharField(max_length=300)),
                ("set_aside_reason", models.CharField(blank=True, max_length=500)),
                (
                    "payment",
                    models.OneToOneField(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.payment"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="SavedMethod",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("token", models.UUIDField(default=uuid.uuid4, unique=True)),
                ("method", models.CharField(choices=[("card", "Card"), ("bank", "Bank account")], max_length=10)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Being set up"),
                            ("ready", "Ready"),
                            ("removing", "Removing"),
                            ("removed", "Removed"),
                        ],
                        default="pending",
                        max_length=10,
                    ),
                ),
                ("label", models.CharField(blank=True, help_text="Such as 'Visa ending in 4242'.", max_length=100)),
                ("processor", models.CharField(max_length=20)),
                ("customer_reference", models.CharField(blank=True, max_length=255)),
                ("reference", models.CharField(blank=True, max_length=255)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="saved_methods",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="payment",
            name="saved_method",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="billing.savedmethod",
            ),
        ),
        migrations.CreateModel(
            name="Autopay",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[("pending", "Being set up"), ("active", "Active"), ("cancelled", "Cancelled")],
                        default="pending",
                        max_length=10,
                    ),
                ),
                ("authorization", models.TextField()),
                ("authorized_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("cancelled_date", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="autopays",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "authorized_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "saved_method",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="autopay", to="billing.savedmethod"
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "autopay",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="ServiceOrder",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "action",
                    models.CharField(choices=[("disconnect", "Disconnect"), ("reconnect", "Reconnect")], max_length=10),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("released", "Released"),
                            ("done", "Done"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("released_at", models.DateTimeField(null=True)),
                ("ended_date", models.DateField(null=True)),
                ("note", models.CharField(blank=True, max_length=500)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="service_orders",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "cut_off",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="orders", to="billing.cutoff"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="ServiceRequest",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("hazard", "Safety hazard"),
                            ("outage", "Outage"),
                            ("street-light", "Street or outdoor light"),
                            ("tree", "Tree near a line"),
                            ("meter-test", "Meter test"),
                            ("reread", "Check a meter reading"),
                            ("special-reading", "Reading between bills"),
                            ("line-extension", "Line extension"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("received", "Received"),
                            ("in_progress", "In progress"),
                            ("done", "Done"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="received",
                        max_length=20,
                    ),
                ),
                ("opened_date", models.DateField()),
                ("feet", models.PositiveIntegerField(null=True, verbose_name="feet from the line")),
                ("monthly_kwh", models.PositiveIntegerField(null=True, verbose_name="expected kWh a month")),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="requests",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="RequestMessage",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("is_from_us", models.BooleanField()),
                ("text", models.TextField()),
                ("sent_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "author",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "request",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="messages",
                        to="billing.servicerequest",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="SpecialMetering",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="special_metering",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="TariffVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("document", models.JSONField()),
                ("kind", models.CharField(max_length=10)),
                ("schedule", models.CharField(max_length=30)),
                ("first_month", models.CharField(max_length=7, verbose_name="first billing month")),
                ("digest", models.CharField(max_length=16)),
                ("shipped_as", models.CharField(blank=True, max_length=100)),
                ("published_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "published_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["kind", "schedule", "-first_month"],
            },
        ),
        migrations.CreateModel(
            name="Agreement",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                ("down_payment", models.DecimalField(decimal_places=2, max_digits=14)),
                ("down_payment_date", models.DateField(verbose_name="down payment due")),
                ("instalment_count", models.PositiveSmallIntegerField()),
                ("instalments_billed", models.PositiveSmallIntegerField(default=0)),
                ("terms", models.TextField(verbose_name="terms accepted")),
                (
                    "status",
                    models.CharField(
                        choices=[("active", "Active"), ("completed", "Completed"), ("broken", "Broken")],
                        default="active",
                        max_length=10,
                    ),
                ),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="agreements",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "verbose_name": "payment agreement",
                "ordering": ["-pk"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("status", "active")), fields=("account",), name="one_agreement"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="BillingException",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start_date", models.DateField(verbose_name="period from")),
                ("code", models.CharField(max_length=40)),
                ("problem", models.TextField()),
                ("opened_date", models.DateField(verbose_name="since")),
                ("closed_date", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="billing_exceptions",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("closed_date", None)),
                        fields=("account", "start_date"),
                        name="one_open_exception_a_period",
                    )
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="billrun",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_scheduled", True)), fields=("read_date",), name="one_scheduled_run_a_day"
            ),
        ),
        migrations.AddIndex(
            model_name="billbatch",
            index=models.Index(condition=models.Q(("finished_at", None)), fields=["run"], name="batches_unfinished"),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.UniqueConstraint(
                fields=("account", "start_date", "revision"), name="a_period_is_billed_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("replaces", None), ("revision", 0)),
                    models.Q(("replaces__isnull", False), ("revision__gt", 0)),
                    _connector="OR",
                ),
                name="a_revision_replaces_a_bill",
            ),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.CheckConstraint(
                condition=models.Q(("end_date__gt", models.F("start_date"))), name="a_bill_has_days"
            ),
        ),
        migrations.AddConstraint(
            model_name="cutoff",
            constraint=models.UniqueConstraint(
                condition=models.Q(("closed_date", None)), fields=("account",), name="one_cut_off"
            ),
        ),
        migrations.AddConstraint(
            model_name="dailyexception",
            constraint=models.UniqueConstraint(fields=("account", "chore"), name="one_exception_a_chore"),
        ),
        migrations.AddConstraint(
            model_name="deposit",
            constraint=models.UniqueConstraint(
                condition=models.Q(("closed_date", None)), fields=("account",), name="one_deposit"
            ),
        ),
        migrations.AddConstraint(
            model_name="dispute",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status", "open")), fields=("bill",), name="one_open_dispute"
            ),
        ),
        migrations.AddConstraint(
            model_name="leaveonagreement",
            constraint=models.UniqueConstraint(
                condition=models.Q(("end_date", None)),
                fields=("premises",),
                name="one_leave_on_agreement",
                violation_error_message="These premises have an agreement. End it first.",
            ),
        ),
        migrations.AddField(
            model_name="remainder",
            name="account",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="remainders", to="accounts.serviceaccount"
            ),
        ),
        migrations.AddIndex(
            model_name="ledgerentry",
            index=models.Index(
                condition=models.Q(("kind__in", ("late_fee", "fee"))), fields=["entry_date"], name="fees_by_date"
            ),
        ),
        migrations.AddConstraint(
            model_name="ledgerentry",
            constraint=models.UniqueConstraint(
                condition=models.Q(("kind", "reversal")), fields=("against",), name="reversed_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="latepayment",
            constraint=models.UniqueConstraint(fields=("account", "due_date"), name="one_late_fee_a_due_date"),
        ),
        migrations.AddIndex(
            model_name="autopaydraft",
            index=models.Index(condition=models.Q(("is_done", False)), fields=["draft_date"], name="drafts_to_make"),
        ),
        migrations.AddConstraint(
            model_name="autopaydraft",
            constraint=models.UniqueConstraint(fields=("bill", "draft_date"), name="a_bill_is_drafted_once"),
        ),
        migrations.AddConstraint(
            model_name="rateenrollment",
            constraint=models.UniqueConstraint(fields=("account", "start_date"), name="one_rate_at_a_time"),
        ),
        migrations.AddConstraint(
            model_name="reactiveread",
            constraint=models.UniqueConstraint(fields=("meter", "date"), name="one_reactive_read_a_day"),
        ),
        migrations.AddConstraint(
            model_name="refund",
            constraint=models.CheckConstraint(condition=models.Q(("amount__gt", 0)), name="a_refund_has_an_amount"),
        ),
        migrations.AddConstraint(
            model_name="remittance",
            constraint=models.UniqueConstraint(
                fields=("reference", "account_given", "paid_date"), name="a_remittance_is_posted_once"
            ),
        ),
        migrations.AddIndex(
            model_name="payment",
            index=models.Index(fields=["reference"], name="payments_by_reference"),
        ),
        migrations.AddIndex(
            model_name="payment",
            index=models.Index(condition=models.Q(("status", "queued")), fields=["created_at"], name="payments_queued"),
        ),
        migrations.AddConstraint(
            model_name="payment",
            constraint=models.CheckConstraint(condition=models.Q(("amount__gt", 0)), name="a_payment_has_an_amount"),
        ),
        migrations.AddConstraint(
            model_name="autopay",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status", "active")), fields=("account",), name="one_autopay"
            ),
        ),
        migrations.AddConstraint(
            model_name="serviceorder",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status__in", ("waiting", "released"))), fields=("account",), name="one_open_order"
            ),
        ),
        migrations.AddConstraint(
            model_name="specialmetering",
            constraint=models.UniqueConstraint(
                condition=models.Q(("end_date", None)), fields=("account",), name="one_special_metering"
            ),
        ),
        migrations.AddConstraint(
            model_name="tariffversion",
            constraint=models.UniqueConstraint(fields=("schedule", "first_month"), name="one_version_a_month"),
        ),
        migrations.AddIndex(
            model_name="remainder",
            index=models.Index(condition=models.Q(("amount__gt", 0)), fields=["due_date"], name="charges_unpaid"),
        ),
        migrations.AddIndex(
            model_name="remainder",
            index=models.Index(
                condition=models.Q(("awaits_review", True)), fields=["due_date"], name="bills_awaiting_review"
            ),
        ),
    ]
