import uuid

import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import accounts.customers.models
import accounts.usage.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
    ]

    operations = [
        migrations.CreateModel(
            name="Customer",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=120)),
                (
                    "kind",
                    models.CharField(
                        choices=[("residential", "Residential"), ("business", "Business")],
                        default="residential",
                        max_length=20,
                    ),
                ),
                (
                    "email",
                    models.EmailField(
                        blank=True, help_text="Notices go here until a login claims the account.", max_length=254
                    ),
                ),
                ("is_demo", models.BooleanField(default=False, editable=False, verbose_name="made up for the demo")),
            ],
        ),
        migrations.CreateModel(
            name="LetterBatch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("printed_date", models.DateField()),
                ("mailed_date", models.DateField(blank=True, null=True)),
            ],
            options={
                "verbose_name_plural": "letter batches",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Premises",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("utility", models.CharField(default="PSO", help_text="Whose tariff book serves it.", max_length=10)),
                (
                    "use",
                    models.CharField(
                        choices=[
                            ("general", "General"),
                            ("school", "Public school"),
                            ("public_charging", "Public vehicle charging alone"),
                            ("fleet_charging", "Fleet charging alone"),
                            ("public_safety", "Public safety equipment, or a cable power supply"),
                            ("pumping", "Municipal pumping"),
                            ("traffic_signals", "Traffic Signals"),
                            ("city_lights", "Street lights, under a franchise"),
                            ("government_lights", "Street lights, with no franchise"),
                            ("outdoor_lights", "Area or recreational lights"),
                        ],
                        default="general",
                        max_length=20,
                    ),
                ),
                ("three_phase", models.BooleanField(default=False)),
                (
                    "metering",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("high_side", "On the high side of our transformer"),
                            ("low_side", "On the low side of the customer's"),
                            ("low_side_2kv", "On the low side of the customer's, at 2 kV or more"),
                        ],
                        help_text="Only if it needs adjusting.",
                        max_length=20,
                    ),
                ),
                ("dsm_opt_out", models.BooleanField(default=False, verbose_name="opted out of efficiency programs")),
                (
                    "storm_kwh",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        help_text="Used in the February 2021 storm, at service level 1 or 2.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="storm kWh",
                    ),
                ),
                (
                    "connected_kw",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        help_text="The rating of all equipment. A horsepower is 0.746 kW.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="connected kW",
                    ),
                ),
                (
                    "transformer_kva",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        help_text="Installed because a pumping load fluctuates.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="added transformer kVA",
                    ),
                ),
                (
                    "unmetered_kwh",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        help_text="The agreed monthly use.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="unmetered kWh",
                    ),
                ),
                (
                    "minimum_bill",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        help_text="Only if a contract sets one, in dollars.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="minimum bill",
                    ),
                ),
                (
                    "connections",
                    models.PositiveSmallIntegerField(
                        default=1,
                        validators=[django.core.validators.MinValueValidator(1)],
                        verbose_name="points of connection",
                    ),
                ),
                (
                    "standby_kw",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(9999999)],
                        verbose_name="standby contract kW",
                    ),
                ),
                (
                    "generator_kw",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        help_text="The rating of the generator that standby service backs up.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="generator kW",
                    ),
                ),
                (
                    "supplemental_rate",
                    models.CharField(
                        blank=True, help_text="The rate code for load above the standby contract.", max_length=10
                    ),
                ),
                ("street", models.CharField(max_length=120)),
                ("city", models.CharField(max_length=60)),
                ("state", models.CharField(default="OK", max_length=2)),
                (
                    "zip_code",
                    models.CharField(
                        max_length=10,
                        validators=[
                            django.core.validators.RegexValidator("\\A[0-9]{5}(-[0-9]{4})?\\Z", "Enter a ZIP code.")
                        ],
                        verbose_name="ZIP code",
                    ),
                ),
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
                        ],
                        default=6,
                    ),
                ),
                (
                    "living_quarters",
                    models.PositiveSmallIntegerField(
                        default=1,
                        help_text="How many separate homes the meter serves.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(999),
                        ],
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "premises",
            },
        ),
        migrations.CreateModel(
            name="Tally",
            fields=[
                ("key", models.CharField(max_length=200, primary_key=True, serialize=False)),
                ("count", models.PositiveIntegerField(default=0)),
                ("resets_at", models.DateTimeField(db_index=True)),
            ],
        ),
        migrations.CreateModel(
            name="TaxJurisdiction",
            fields=[
                ("code", models.CharField(max_length=30, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=100)),
            ],
        ),
        migrations.CreateModel(
            name="User",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                ("last_login", models.DateTimeField(blank=True, null=True, verbose_name="last login")),
                (
                    "is_superuser",
                    models.BooleanField(
                        default=False,
                        help_text="Designates that this user has all permissions without explicitly assigning them.",
                        verbose_name="superuser status",
                    ),
                ),
                ("email", models.EmailField(max_length=254, unique=True)),
                ("is_active", models.BooleanField(default=True, verbose_name="may sign in")),
                (
                    "is_staff",
                    models.BooleanField(default=False, help_text="Staff can open the admin.", verbose_name="staff"),
                ),
                ("joined_at", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                (
                    "groups",
                    models.ManyToManyField(
                        blank=True,
                        help_text="The groups this user belongs to. A user will get all permissions granted to each of their groups.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.group",
                        verbose_name="groups",
                    ),
                ),
                (
                    "user_permissions",
                    models.ManyToManyField(
                        blank=True,
                        help_text="Specific permissions for this user.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.permission",
                        verbose_name="user permissions",
                    ),
                ),
            ],
            options={
                "verbose_name": "login",
            },
        ),
        migrations.CreateModel(
            name="Meter",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.CharField(max_length=40, unique=True)),
                (
                    "is_ami",
                    models.BooleanField(
                        default=True, help_text="An AMI meter sends its own interval readings.", verbose_name="AMI"
                    ),
                ),
                (
                    "is_production",
                    models.BooleanField(
                        default=False, help_text="It measures only a generator.", verbose_name="production meter"
                    ),
                ),
                ("amp_rating", models.PositiveSmallIntegerField(default=200)),
                (
                    "installed_date",
                    models.DateField(blank=True, help_text="Leave empty for the first meter here.", null=True),
                ),
                ("removed_date", models.DateField(blank=True, help_text="The first day without it.", null=True)),
                (
                    "premises",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="meters", to="accounts.premises"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="RegisterRead",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField()),
                ("register_kwh", models.PositiveBigIntegerField()),
                (
                    "meter",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="register_reads",
                        to="accounts.meter",
                    ),
                ),
            ],
            options={
                "ordering": ["-date"],
            },
        ),
        migrations.CreateModel(
            name="ServiceAccount",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "number",
                    models.CharField(
                        default=accounts.customers.models.new_account_number,
                        max_length=10,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{10}\\Z", "An account number has ten digits."
                            )
                        ],
                    ),
                ),
                (
                    "claim_code",
                    models.CharField(default=accounts.customers.models.new_claim_code, editable=False, max_length=10),
                ),
                ("move_in_date", models.DateField()),
                ("move_out_date", models.DateField(blank=True, help_text="The first day without service.", null=True)),
                (
                    "billing_start_date",
                    models.DateField(
                        blank=True,
                        help_text="Only for an account that another system billed: the first day billed here.",
                        null=True,
                    ),
                ),
                (
                    "read_day",
                    models.PositiveSmallIntegerField(
                        help_text="The day of the month on which each period starts, 1 to 28.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(28),
                        ],
                        verbose_name="billing cycle",
                    ),
                ),
                ("tax_exempt", models.BooleanField(default=False, verbose_name="exempt from sales tax")),
                (
                    "phone",
                    models.CharField(
                        blank=True,
                        max_length=20,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A(\\+?1[ .-]?)?\\(?[2-9][0-9]{2}\\)?[ .-]?[0-9]{3}[ .-]?[0-9]{4}\\Z",
                                "Enter a phone number with its area code, like 918-555-0123.",
                            )
                        ],
                    ),
                ),
                (
                    "mailing_address",
                    models.CharField(
                        blank=True, help_text="Leave empty to get mail at the service address.", max_length=200
                    ),
                ),
                ("paperless", models.BooleanField(default=False)),
                (
                    "notices_by",
                    models.CharField(
                        choices=[("email", "Email"), ("text", "Text message")], default="email", max_length=10
                    ),
                ),
                ("wants_reminders", models.BooleanField(default=True)),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="accounts", to="accounts.customer"
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="accounts",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "premises",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="accounts", to="accounts.premises"
                    ),
                ),
            ],
            options={
                "verbose_name": "account",
            },
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=40)),
                ("notice_date", models.DateField(verbose_name="date")),
                ("subject", models.CharField(max_length=200)),
                ("body", models.TextField()),
                ("link", models.CharField(blank=True, max_length=300)),
                (
                    "channel",
                    models.CharField(
                        choices=[
                            ("email", "Email"),
                            ("text", "Text message"),
                            ("letter", "Letter"),
                            ("portal", "Online only"),
                        ],
                        max_length=10,
                    ),
                ),
                ("recipient", models.CharField(max_length=120)),
                ("is_to_customer", models.BooleanField(default=True)),
                ("address", models.CharField(blank=True, max_length=254)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("sent", "Sent"),
                            ("failed", "Could not be delivered"),
                            ("withdrawn", "Not sent: no longer needed"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("next_attempt_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("error", models.TextField(blank=True)),
                ("sent_at", models.DateTimeField(blank=True, null=True)),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="letters",
                        to="accounts.letterbatch",
                    ),
                ),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="AuditEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("made_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="when")),
                ("what", models.TextField()),
                ("reason", models.TextField(blank=True, verbose_name="why")),
                (
                    "actor",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="who",
                    ),
                ),
                (
                    "account",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="audit_entries",
                        to="accounts.serviceaccount",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "audit trail",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Share",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("email", models.EmailField(max_length=254)),
                (
                    "access",
                    models.CharField(
                        choices=[
                            ("view", "View: see usage, bills and notices"),
                            ("manage", "Manage: also pay, and change rates and programs"),
                        ],
                        max_length=10,
                    ),
                ),
                ("token", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                ("invited_date", models.DateField()),
                ("revoked_date", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="shares", to="accounts.serviceaccount"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="shares",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.AddField(
            model_name="premises",
            name="jurisdiction",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                to="accounts.taxjurisdiction",
                verbose_name="tax jurisdiction",
            ),
        ),
        migrations.CreateModel(
            name="UsageDay",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "meter", "date", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("date", models.DateField()),
                ("delivered", models.BinaryField()),
                ("received", models.BinaryField()),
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
        ),
        migrations.CreateModel(
            name="UsageImport",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255, verbose_name="file")),
                ("file", models.FileField(blank=True, upload_to=accounts.usage.models.upload_path)),
                ("meter_in_file", models.CharField(blank=True, max_length=100)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("reading", "Reading"),
                            ("storing", "Storing"),
                            ("done", "Done"),
                            ("refused", "Refused"),
                        ],
                        default="queued",
                        max_length=10,
                    ),
                ),
                ("percent_read", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("report", models.JSONField(null=True)),
                ("requested_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("touched_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "meter",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.meter",
                    ),
                ),
                (
                    "requested_by",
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
            name="IdempotencyKey",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.CharField(max_length=200)),
                ("request_digest", models.CharField(max_length=64)),
                ("status", models.PositiveSmallIntegerField(null=True)),
                ("response", models.JSONField(null=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("user", "key"), name="a_key_is_used_once")],
            },
        ),
        migrations.CreateModel(
            name="LongReading",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("is_received", models.BooleanField()),
                ("start_at", models.DateTimeField()),
                ("end_at", models.DateTimeField()),
                ("wh", models.PositiveBigIntegerField()),
                ("estimated", models.BooleanField()),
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
                "constraints": [
                    models.UniqueConstraint(fields=("meter", "start_at", "is_received"), name="one_long_reading")
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="meter",
            constraint=models.UniqueConstraint(
                condition=models.Q(("removed_date", None)),
                fields=("premises", "is_production"),
                name="one_meter_in_place",
                violation_error_message="These premises have a meter in place. Give it a removal date first.",
            ),
        ),
        migrations.AddConstraint(
            model_name="meter",
            constraint=models.CheckConstraint(
                condition=models.Q(("removed_date__gt", models.F("installed_date"))),
                name="meter_removed_after_installed",
                violation_error_message="A meter is removed after it is installed.",
            ),
        ),
        migrations.AddConstraint(
            model_name="registerread",
            constraint=models.UniqueConstraint(fields=("meter", "date"), name="one_read_a_day"),
        ),
        migrations.AddConstraint(
            model_name="serviceaccount",
            constraint=models.UniqueConstraint(
                condition=models.Q(("move_out_date", None)),
                fields=("premises",),
                name="one_open_account_at_a_premises",
                violation_error_message="These premises have an open account. Give it a move-out date first.",
            ),
        ),
        migrations.AddConstraint(
            model_name="serviceaccount",
            constraint=models.CheckConstraint(
                condition=models.Q(("move_out_date__gte", models.F("move_in_date"))),
                name="move_out_after_move_in",
                violation_error_message="The move-out date cannot be before the move-in date.",
            ),
        ),
        migrations.AddConstraint(
            model_name="serviceaccount",
            constraint=models.CheckConstraint(
                condition=models.Q(("billing_start_date__gte", models.F("move_in_date"))),
                name="billing_starts_after_move_in",
                violation_error_message="Billing cannot start before the move-in date.",
            ),
        ),
        migrations.AddConstraint(
            model_name="serviceaccount",
            constraint=models.CheckConstraint(
                condition=models.Q(("read_day__range", (1, 28))), name="read_day_in_every_month"
            ),
        ),
        migrations.AddIndex(
            model_name="notice",
            index=models.Index(
                condition=models.Q(("status", "waiting")), fields=["next_attempt_at"], name="notices_waiting"
            ),
        ),
        migrations.AddConstraint(
            model_name="share",
            constraint=models.UniqueConstraint(
                condition=models.Q(("revoked_date", None)), fields=("account", "email"), name="shared_once"
            ),
        ),
    ]
