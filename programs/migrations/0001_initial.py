import uuid

import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import programs.medical.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("billing", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="GreenPool",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "portfolio",
                    models.CharField(
                        choices=[("all", "Wind and solar"), ("additional", "Wind and solar built from 2024")],
                        max_length=20,
                        unique=True,
                    ),
                ),
                ("size_kwh", models.PositiveBigIntegerField(verbose_name="size, in kWh a year")),
                (
                    "plus_start_date",
                    models.DateField(
                        blank=True,
                        help_text="Only for the plants built from 2024: the day that option D's went into commercial operation.",
                        null=True,
                        verbose_name="option D's start",
                    ),
                ),
                ("is_illustration", models.BooleanField(default=False, verbose_name="made up, as an illustration")),
            ],
            options={
                "verbose_name": "green energy pool",
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="AidApplication",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("agency", models.CharField(max_length=120)),
                ("told_date", models.DateField()),
                ("last_date", models.DateField(verbose_name="held through")),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="aid_applications",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Certificate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("file", models.FileField(upload_to=programs.medical.models.certificate_path)),
                ("extension", models.CharField(max_length=4)),
                ("uploaded_date", models.DateField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("submitted", "Waiting for review"),
                            ("approved", "Approved"),
                            ("rejected", "Not accepted"),
                        ],
                        default="submitted",
                        max_length=10,
                    ),
                ),
                ("review_note", models.CharField(blank=True, max_length=500)),
                (
                    "uploaded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "verbose_name": "medical certificate",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="CertificateView",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("viewed_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "certificate",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="views", to="programs.certificate"
                    ),
                ),
                (
                    "viewer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="CommissionNotice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("waiting_days", models.PositiveSmallIntegerField()),
                ("is_extended", models.BooleanField(default=False)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="commission_notices",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "cut_off",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="commission_notice",
                        to="billing.cutoff",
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
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Consent",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("program", models.CharField(max_length=40)),
                ("action", models.CharField(max_length=40)),
                ("text", models.TextField()),
                ("given_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="consents",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "given_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Contract",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "schedule",
                    models.CharField(
                        choices=[
                            ("EDR", "Economic Development"),
                            ("WSM", "Wind and Solar Manufacturer"),
                            ("CCR", "Customized Contract Rate"),
                            ("CCRP", "Customized Contract Rate Pilot"),
                        ],
                        max_length=4,
                    ),
                ),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(help_text="The first day after its term.")),
                (
                    "is_vetted",
                    models.BooleanField(
                        default=False,
                        help_text="The affidavit, the incentive or the other source of power.",
                        verbose_name="eligibility is on file",
                    ),
                ),
                (
                    "load_kw",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        help_text="For a credit, the new demand. For contract prices, all that is connected.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="load, kW",
                    ),
                ),
                (
                    "existing_kw",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        help_text="It earns no credit.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="existing demand, kW",
                    ),
                ),
                ("jobs", models.PositiveIntegerField(blank=True, null=True)),
                (
                    "credit_start_date",
                    models.DateField(blank=True, help_text="If it is later than the start.", null=True),
                ),
                (
                    "monthly",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="monthly charge",
                    ),
                ),
                (
                    "per_kw",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="price per kW",
                    ),
                ),
                (
                    "per_kwh",
                    models.DecimalField(
                        blank=True,
                        decimal_places=6,
                        help_text="Fuel included.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="price per kWh",
                    ),
                ),
                (
                    "marginal_cost",
                    models.DecimalField(
                        blank=True,
                        decimal_places=6,
                        help_text="The price may not be less.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="marginal cost per kWh",
                    ),
                ),
                ("ended_date", models.DateField(editable=False, null=True, verbose_name="ended early")),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="contracts",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-start_date"],
            },
        ),
        migrations.CreateModel(
            name="CurtailmentContract",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "curtailable_kw",
                    models.PositiveIntegerField(
                        validators=[django.core.validators.MinValueValidator(1000)], verbose_name="curtailable kW"
                    ),
                ),
                (
                    "average_on_peak_kw",
                    models.PositiveIntegerField(
                        help_text="Curtailment is measured from this.", verbose_name="average on-peak kW"
                    ),
                ),
                (
                    "other_program",
                    models.CharField(blank=True, help_text="Any third-party demand response program.", max_length=100),
                ),
                ("requested_date", models.DateField(help_text="It takes part in events from 30 days after this.")),
                ("end_date", models.DateField(blank=True, help_text="The first day without it.", null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="curtailment_contracts",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="CurtailmentEvent",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField()),
                ("first_hour", models.PositiveSmallIntegerField()),
                ("hours", models.PositiveSmallIntegerField()),
                ("price", models.DecimalField(decimal_places=4, max_digits=12, verbose_name="$ per MWh")),
            ],
            options={
                "ordering": ["-date", "-first_hour"],
                "constraints": [models.UniqueConstraint(fields=("date", "first_hour"), name="one_event_at_a_time")],
            },
        ),
        migrations.CreateModel(
            name="FacilitiesRental",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("description", models.CharField(help_text="As the bill shows it.", max_length=100)),
                (
                    "price",
                    models.DecimalField(
                        decimal_places=2, max_digits=14, validators=[django.core.validators.MinValueValidator(0)]
                    ),
                ),
                (
                    "per",
                    models.CharField(choices=[("month", "month"), ("year", "year")], default="month", max_length=5),
                ),
                ("is_for_lighting", models.BooleanField(default=False)),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(blank=True, help_text="The first day without it.", null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="rentals",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="GreenPlusPrice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "service_level",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (1, "1: transmission"),
                            (2, "2: primary, at a substation"),
                            (3, "3: primary"),
                            (4, "4: commercial secondary"),
                            (5, "5: commercial secondary"),
                            (6, "6: residential secondary"),
                        ]
                    ),
                ),
                ("first_month", models.CharField(max_length=7, verbose_name="first billing month")),
                (
                    "price",
                    models.DecimalField(
                        decimal_places=6,
                        help_text="Dollars per kWh, with the level's loss factor applied. Those who joined earlier keep their own.",
                        max_digits=8,
                        validators=[django.core.validators.MinValueValidator(0)],
                    ),
                ),
                (
                    "fuel_credit",
                    models.DecimalField(
                        decimal_places=6,
                        help_text="Dollars per kWh: the level's fuel factor less its capacity charges. It applies to everyone.",
                        max_digits=8,
                        validators=[django.core.validators.MinValueValidator(0)],
                    ),
                ),
                ("is_illustration", models.BooleanField(default=False, verbose_name="made up, as an illustration")),
            ],
            options={
                "verbose_name": "green energy option D price",
                "ordering": ["-first_month", "service_level"],
                "constraints": [
                    models.UniqueConstraint(fields=("service_level", "first_month"), name="one_plus_price_a_month")
                ],
            },
        ),
        migrations.CreateModel(
            name="GreenSubscription",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "option",
                    models.CharField(
                        choices=[
                            ("A", "Flex (A)"),
                            ("B", "Blocks (B)"),
                            ("C1", "Ten-year (C1)"),
                            ("C2", "Ten-year, new plants (C2)"),
                            ("D", "Plus (D)"),
                        ],
                        max_length=2,
                    ),
                ),
                (
                    "amount",
                    models.PositiveIntegerField(
                        help_text="The latest. Bills go by its levels.", verbose_name="percent, or blocks"
                    ),
                ),
                (
                    "reserved_wh",
                    models.BigIntegerField(help_text="What it takes of the pool in a year. Each bill updates it."),
                ),
                ("requested_date", models.DateField()),
                ("start_date", models.DateField(help_text="Empty while it is on the waiting list.", null=True)),
                (
                    "term_start_date",
                    models.DateField(help_text="Earlier than the start if it was moved or switched.", null=True),
                ),
                ("term_end_date", models.DateField(null=True, verbose_name="first term ends")),
                ("locked_price", models.DecimalField(decimal_places=8, max_digits=12, null=True)),
                ("changed_date", models.DateField(null=True, verbose_name="last changed")),
                ("warned_date", models.DateField(null=True, verbose_name="given notice for delinquency")),
                ("end_date", models.DateField(null=True)),
                (
                    "ending",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("withdrawn", "Withdrawn before it began"),
                            ("notice", "Notice was given"),
                            ("cancelled", "Cancelled during its term"),
                            ("delinquent", "A past-due amount was not paid"),
                            ("ineligible", "No longer eligible"),
                            ("under_100", "The 100% under the blocks ends"),
                            ("closed", "The account closed"),
                            ("moved", "Moved to another account"),
                            ("switched", "Switched to option D"),
                        ],
                        max_length=20,
                        verbose_name="why it ends",
                    ),
                ),
                ("rejoin_date", models.DateField(null=True, verbose_name="may apply again from")),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="green_subscriptions",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "verbose_name": "green energy subscription",
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="GreenPriceNotice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("first_month", models.CharField(max_length=7)),
                ("old_price", models.DecimalField(decimal_places=8, max_digits=12)),
                ("sent_date", models.DateField()),
                (
                    "end_date",
                    models.DateField(help_text="Until then the old price holds, and changing or leaving is free."),
                ),
                (
                    "subscription",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="price_notices",
                        to="programs.greensubscription",
                    ),
                ),
            ],
            options={
                "ordering": ["first_month"],
            },
        ),
        migrations.CreateModel(
            name="GreenLevel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start_date", models.DateField()),
                ("amount", models.PositiveIntegerField()),
                (
                    "subscription",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="levels",
                        to="programs.greensubscription",
                    ),
                ),
            ],
            options={
                "ordering": ["start_date"],
            },
        ),
        migrations.CreateModel(
            name="GreenYear",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("year", models.PositiveSmallIntegerField()),
                ("output_wh", models.BigIntegerField()),
                ("sold_wh", models.BigIntegerField()),
                ("reference", models.CharField(max_length=100, verbose_name="retirement reference")),
                ("entered_date", models.DateField()),
                ("is_illustration", models.BooleanField(default=False, verbose_name="made up, as an illustration")),
                (
                    "pool",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="years", to="programs.greenpool"
                    ),
                ),
            ],
            options={
                "verbose_name": "green energy true-up",
                "ordering": ["-year", "pool"],
            },
        ),
        migrations.CreateModel(
            name="GreenShare",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("bought_wh", models.BigIntegerField()),
                ("retired_wh", models.BigIntegerField()),
                (
                    "refund",
                    models.DecimalField(
                        decimal_places=2,
                        help_text="Negative where option D's fuel credit was more than its price.",
                        max_digits=14,
                    ),
                ),
                ("settled_date", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="green_shares",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "true_up",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="shares", to="programs.greenyear"
                    ),
                ),
            ],
            options={
                "verbose_name": "green energy share",
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Invitation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("average_on_peak_kw", models.PositiveIntegerField(verbose_name="average on-peak kW")),
                ("needs_attestation", models.BooleanField()),
                (
                    "obligated_hours",
                    models.DecimalField(
                        decimal_places=2,
                        help_text="As attested: hours owed to another program.",
                        max_digits=4,
                        null=True,
                    ),
                ),
                ("excluded_reason", models.CharField(blank=True, max_length=500)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="curtailments",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="invitations",
                        to="programs.curtailmentcontract",
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="invitations",
                        to="programs.curtailmentevent",
                    ),
                ),
            ],
            options={
                "verbose_name": "curtailment",
                "ordering": ["-event__date", "-event__first_hour"],
            },
        ),
        migrations.CreateModel(
            name="Light",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("fixture", models.CharField(max_length=10)),
                ("count", models.PositiveIntegerField(default=1)),
                ("location", models.CharField(max_length=200)),
                ("installed_date", models.DateField(help_text="Empty while it is only asked for.", null=True)),
                ("is_removal_wanted", models.BooleanField(default=False, verbose_name="removal asked for")),
                ("removed_date", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="lights", to="accounts.serviceaccount"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="MedicalNotice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("notice_date", models.DateField()),
                ("last_date", models.DateField(verbose_name="held through")),
                ("is_renewed", models.BooleanField(default=False)),
                ("was_reminded", models.BooleanField(default=False)),
                ("is_over", models.BooleanField(default=False)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="medical_notices",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.AddField(
            model_name="certificate",
            name="notice",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="certificates", to="programs.medicalnotice"
            ),
        ),
        migrations.CreateModel(
            name="MeterOptOut",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("requested", "Waiting for your acknowledgement"),
                            ("acknowledged", "Waiting for the fee and the new meter"),
                            ("in_service", "On"),
                            ("returning", "Waiting for a digital meter"),
                            ("ended", "Ended"),
                        ],
                        default="requested",
                        max_length=20,
                    ),
                ),
                ("requested_date", models.DateField()),
                ("installed_date", models.DateField(null=True)),
                ("denials", models.PositiveSmallIntegerField(default=0, verbose_name="times access was denied")),
                ("fee_end_date", models.DateField(null=True, verbose_name="monthly fee ends")),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="meter_opt_outs",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "fee",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.ledgerentry",
                    ),
                ),
            ],
            options={
                "verbose_name": "non-standard meter request",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="NetBillingCredit",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                ("description", models.CharField(max_length=200)),
                ("date", models.DateField()),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="net_billing_credits",
                        to="accounts.serviceaccount",
                    ),
                ),
                (
                    "bill",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.bill"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="PowerPayPlan",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Waiting for your first $40"),
                            ("active", "On"),
                            ("not_completed", "Not Completed"),
                            ("ended", "Ended"),
                        ],
                        default="pending",
                        max_length=20,
                    ),
                ),
                ("requested_date", models.DateField()),
                ("last_payment_before", models.BigIntegerField(default=0, editable=False)),
                ("start_date", models.DateField(null=True)),
                ("charged_to_date", models.DateField(help_text="The first day that is not yet charged.", null=True)),
                ("threshold", models.DecimalField(decimal_places=2, default=25, max_digits=14)),
                ("was_told_low", models.BooleanField(default=False)),
                ("end_date", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="powerpay_plans",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "verbose_name": "PowerPay plan",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="PurchaseAgreement",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "option",
                    models.CharField(
                        choices=[
                            ("net_billing", "Net billing: it offsets your own use"),
                            ("non_firm", "Sell it as it comes (non-firm)"),
                            ("firm", "Sell it and promise a summer supply (firm)"),
                        ],
                        max_length=20,
                    ),
                ),
                ("sells_gross", models.BooleanField(default=False)),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("solar", "Solar"),
                            ("wind", "Wind"),
                            ("other", "Water, biomass, waste or cogeneration"),
                        ],
                        max_length=10,
                    ),
                ),
                ("capacity_kw", models.DecimalField(decimal_places=2, max_digits=7, verbose_name="capacity, kW")),
                (
                    "peak_kw",
                    models.DecimalField(
                        decimal_places=3, max_digits=12, null=True, verbose_name="yearly peak on applying, kW"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("applied", "Waiting for our review"),
                            ("approved", "Waiting for your signature"),
                            ("signed", "Waiting for our inspection"),
                            ("permitted", "On"),
                            ("closed", "Withdrawn or declined"),
                        ],
                        default="applied",
                        max_length=10,
                    ),
                ),
                ("applied_date", models.DateField()),
                ("signed_by", models.CharField(blank=True, max_length=120)),
                ("start_date", models.DateField(null=True)),
                ("end_date", models.DateField(help_text="The first day without it.", null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="purchase_agreements",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="SpecialCoding",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("since_date", models.DateField()),
                (
                    "account",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="special_coding",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="ThirdParty",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("token", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                ("name", models.CharField(max_length=120)),
                ("email", models.EmailField(max_length=254)),
                ("mailing_address", models.CharField(blank=True, max_length=200)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("invited", "Asked, and has not answered"),
                            ("confirmed", "Gets a copy of each cut-off notice"),
                            ("withdrawn", "Withdrawn"),
                            ("removed", "Removed"),
                        ],
                        default="invited",
                        max_length=10,
                    ),
                ),
                ("named_date", models.DateField()),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="third_parties",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "third parties",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="AmpPlan",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("requested", "Waiting for approval"),
                            ("active", "On"),
                            ("declined", "Declined"),
                            ("ended", "Ended"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "estimate",
                    models.DecimalField(
                        decimal_places=2, help_text="The amount until the account has six bills.", max_digits=14
                    ),
                ),
                ("arrears", models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                ("arrears_bills", models.PositiveSmallIntegerField(verbose_name="bills to repay them over")),
                ("bills_issued", models.PositiveSmallIntegerField(default=0)),
                ("start_date", models.DateField()),
                ("end_date", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="amp_plans",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "verbose_name": "AMP plan",
                "ordering": ["-pk"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("end_date", None)), fields=("account",), name="one_amp_plan"
                    )
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="curtailmentcontract",
            constraint=models.UniqueConstraint(
                condition=models.Q(("end_date", None)),
                fields=("account",),
                name="one_curtailment_contract",
                violation_error_message="This account has a curtailment contract.",
            ),
        ),
        migrations.AddConstraint(
            model_name="facilitiesrental",
            constraint=models.CheckConstraint(
                condition=models.Q(("end_date__gt", models.F("start_date"))),
                name="rental_ends_after_it_starts",
                violation_error_message="It must end after it starts.",
            ),
        ),
        migrations.AddConstraint(
            model_name="greensubscription",
            constraint=models.UniqueConstraint(
                condition=models.Q(("end_date", None)), fields=("account", "option"), name="one_of_an_option"
            ),
        ),
        migrations.AddConstraint(
            model_name="greensubscription",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("amount__gte", 1), models.Q(("option", "B"), ("amount__lte", 100), _connector="OR")
                ),
                name="a_percentage_or_blocks",
            ),
        ),
        migrations.AddConstraint(
            model_name="greenpricenotice",
            constraint=models.UniqueConstraint(fields=("subscription", "first_month"), name="one_notice_of_a_price"),
        ),
        migrations.AddConstraint(
            model_name="greenlevel",
            constraint=models.UniqueConstraint(fields=("subscription", "start_date"), name="one_level_at_a_time"),
        ),
        migrations.AddConstraint(
            model_name="greenyear",
            constraint=models.UniqueConstraint(fields=("pool", "year"), name="a_year_is_trued_up_once"),
        ),
        migrations.AddConstraint(
            model_name="greenshare",
            constraint=models.UniqueConstraint(fields=("true_up", "account"), name="one_share_of_a_year"),
        ),
        migrations.AddConstraint(
            model_name="invitation",
            constraint=models.UniqueConstraint(fields=("account", "event"), name="invited_once"),
        ),
        migrations.AddConstraint(
            model_name="meteroptout",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status", "ended"), _negated=True), fields=("account",), name="one_opt_out"
            ),
        ),
        migrations.AddConstraint(
            model_name="powerpayplan",
            constraint=models.UniqueConstraint(
                condition=models.Q(("end_date", None)), fields=("account",), name="one_powerpay_plan"
            ),
        ),
        migrations.AddConstraint(
            model_name="purchaseagreement",
            constraint=models.UniqueConstraint(
                condition=models.Q(("end_date", None)), fields=("account",), name="one_purchase_agreement"
            ),
        ),
    ]
