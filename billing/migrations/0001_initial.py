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
                ("late_fee_percent", models.DecimalField(decimal_places=6, max_digits=8)),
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
            name="LedgerEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[("bill", "Bill"), ("reversal", "Reversal"), ("payment", "Payment")], max_length=20
                    ),
                ),
                ("source", models.CharField(max_length=100, unique=True)),
                ("description", models.CharField(max_length=200)),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                ("entry_date", models.DateField(verbose_name="date")),
                ("due_date", models.DateField(null=True)),
                ("posted_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="ledger", to="accounts.serviceaccount"
                    ),
                ),
                (
                    "bill",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="billing.bill",
                    ),
                ),
                (
                    "posted_by",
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
                "verbose_name_plural": "ledger",
                "ordering": ["-pk"],
            },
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
                            ("required", "Required by the tariff"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "stay_end_date",
                    models.DateField(help_text="The first day on which another rate may start.", null=True),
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
            model_name="rateenrollment",
            constraint=models.UniqueConstraint(fields=("account", "start_date"), name="one_rate_at_a_time"),
        ),
        migrations.AddConstraint(
            model_name="tariffversion",
            constraint=models.UniqueConstraint(fields=("schedule", "first_month"), name="one_version_a_month"),
        ),
    ]
