"""With nothing set, the portal needs no other server. docs/running.md lists the variables."""

from pathlib import Path
from urllib.parse import urlsplit

import django_stubs_ext
from celery.schedules import crontab
from csp.constants import NONE, SELF, UNSAFE_INLINE
from django.core.exceptions import ImproperlyConfigured
from kombu import Exchange, Queue

from pso_portal.environment import (
    env,
    is_production,
    kept_secret_key,
    mail_provider,
    required_in_production,
    server_url,
    variables_under,
    with_certificate_checks,
)

django_stubs_ext.monkeypatch()

PACKAGE = Path(__file__).resolve().parent
# A wheel carries the templates and static files inside the package. A checkout has them beside it.
ASSETS = PACKAGE / "assets" if (PACKAGE / "assets").is_dir() else PACKAGE.parent
DATA_DIR = Path(env.str("PSO_DATA_DIR", "") or "var").resolve()
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)

PRODUCTION = is_production()
DEBUG = env.bool("PSO_DEBUG", False) and not PRODUCTION
SECRET_KEY = required_in_production("SECRET_KEY") or kept_secret_key(DATA_DIR)

# Who we are

SITE_URL = required_in_production("PSO_SITE_URL").rstrip("/") or f"http://127.0.0.1:{env.str('PORT', '') or 8000}"
UTILITY = {
    "name": env.str("PSO_UTILITY_NAME", "Example Electric"),
    "phone": env.str("PSO_PHONE", "918-555-0100"),
    "outage_phone": env.str("PSO_OUTAGE_PHONE", "918-555-0111"),
    "email": env.str("PSO_EMAIL", "service@example.com"),
    "address": env.str("PSO_ADDRESS", "PO Box 0000, Tulsa, OK 74100"),
}
COMMISSION_ADDRESS = env.str("PSO_COMMISSION_ADDRESS", "PO Box 52000, Oklahoma City, OK 73152")
# Any words that the Commission prescribes. They end every notice of a cut-off.
PRESCRIBED_WORDING = env.str("PSO_PRESCRIBED_WORDING", "")
PRIVACY_URL = env.str("PSO_PRIVACY_URL", "")
TIME_ZONE = "America/Chicago"
USE_I18N = False
FORMAT_MODULE_PATH = "pso_portal.formats"

# Apps

INSTALLED_APPS = [
    "pso_portal",
    "programs",
    "billing",
    "accounts",
    "accounts.staff.apps.StaffAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.headless",
    "django_htmx",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    # First, so that static files and redirects to HTTPS get the policy too.
    "csp.middleware.CSPMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "accounts.api.transfer.CompressAnswers",
    "accounts.api.transfer.TagAnswers",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "pso_portal.middleware.AddSlashWhereItIsSafe",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "pso_portal.middleware.refuse_oversized_requests",
    "pso_portal.middleware.whole_pages_for_redirects",
]
ROOT_URLCONF = "pso_portal.urls"
WSGI_APPLICATION = "pso_portal.wsgi.application"
FORM_RENDERER = "accounts.forms.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.static", "accounts.templatetags.figures"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "pso_portal.navigation.site",
            ],
        },
    }
]

# Storage

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASE_URL = server_url("DATABASE_URL", required_in_production("DATABASE_URL"))
if DATABASE_URL:
    DATABASES = {"default": env.db_url_config(DATABASE_URL) | {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}}
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 5)
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": DATA_DIR / "portal.sqlite3",
            # SQLite has no row locks, so each transaction takes the write lock as it begins.
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 30,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
            },
        }
    }
# Only sign-in limits use the cache. In the database they hold across processes and survive a Redis outage.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "cache",
        "OPTIONS": {"MAX_ENTRIES": 200_000},
    }
}

# Uploads are private: no URL serves this folder.
MEDIA_ROOT = DATA_DIR / "uploads"
STATIC_URL = "static/"
STATIC_ROOT = DATA_DIR / "static"
STATICFILES_DIRS = [ASSETS / "static"]
STATICFILES_FINDERS = [
    "django.contrib.staticfiles.finders.FileSystemFinder",
    "django.contrib.staticfiles.finders.AppDirectoriesFinder",
    "pso_portal.finders.PlotlyFinder",
]
STORAGES = {
    "default": {"BACKEND": "django.core.files.storage.FileSystemStorage"},
    "staticfiles": {"BACKEND": f"whitenoise.storage.Compressed{'Manifest' if PRODUCTION else ''}StaticFilesStorage"},
}
STATIC_ROOT.mkdir(exist_ok=True)
WHITENOISE_USE_FINDERS = DEBUG or not any(STATIC_ROOT.iterdir())

# Work

REDIS_URL = with_certificate_checks(server_url("REDIS_URL", required_in_production("REDIS_URL")))
CELERY_BROKER_URL = REDIS_URL or "memory://localhost/"
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL
CELERY_TASK_DEFAULT_QUEUE = env.str("PSO_QUEUE", "portal")
# A worker that is given no queue takes from all of them in turn.
QUEUES = {
    "batch": CELERY_TASK_DEFAULT_QUEUE,
    "payments": f"{CELERY_TASK_DEFAULT_QUEUE}.payments",
    "mail": f"{CELERY_TASK_DEFAULT_QUEUE}.mail",
}
CELERY_TASK_QUEUES = [Queue(name, Exchange(name), routing_key=name) for name in QUEUES.values()]
CELERY_TASK_ROUTES = {
    "accounts.deliver_notices": {"queue": QUEUES["mail"]},
    "accounts.check_on_texts": {"queue": QUEUES["mail"]},
    "billing.charge_saved_method": {"queue": QUEUES["payments"]},
    "billing.send_refund": {"queue": QUEUES["payments"]},
    "billing.forget_method": {"queue": QUEUES["payments"]},
    "billing.reconcile_payments": {"queue": QUEUES["payments"]},
}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_PUBLISH_RETRY = False
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "socket_connect_timeout": 2,
    "socket_timeout": 2,
    "max_retries": 0,
    # The sweep redelivers, so Redis need not. An acknowledgement that timed out would idle a worker process for good.
    "ack_emulation": False,
}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None  # Workers and beat wait for Redis however long it is away.
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_DB_REUSE_MAX = 10_000  # Celery would connect anew for each task. See celery.py.
CELERY_TIMEZONE = TIME_ZONE
CELERY_BEAT_SCHEDULE_FILENAME = str(DATA_DIR / "beat-schedule")
DAILY_HOUR = 6  # By then the previous day's readings are normally in.
RECONCILIATION_HOUR = 5  # What it posts is then on the ledger before the daily task judges who was late.
SWEEP_SECONDS = env.int("PSO_RESUME_SECONDS", 60)
CELERY_BEAT_SCHEDULE = {
    "daily": {"task": "billing.run_daily", "schedule": crontab(hour=DAILY_HOUR, minute=0)},
    "weather": {"task": "billing.fetch_weather", "schedule": crontab(minute="1,31")},
    "clear-expired": {"task": "accounts.clear_expired", "schedule": crontab(hour=3, minute=30)},
    # Each sweep waits in the queue that it fills, so that it cannot fill it twice over.
    **{
        f"unfinished-{kind}-work": {
            "task": "portal.resume_unfinished_work",
            "schedule": SWEEP_SECONDS,
            "args": [kind],
            "options": {"queue": queue},
        }
        for kind, queue in QUEUES.items()
    },
}
METRICS_KEY = env.str("PSO_METRICS_KEY", "")

# Mail

EMAIL_PROVIDER = mail_provider()
# Each ANYMAIL_ variable becomes the setting of that name in django-anymail.
ANYMAIL = {"REQUESTS_TIMEOUT": 15} | variables_under("ANYMAIL_")
if EMAIL_URL := server_url("EMAIL_URL", env.str("EMAIL_URL", "")):
    vars().update(env.email_url_config(EMAIL_URL))
elif EMAIL_PROVIDER:
    EMAIL_BACKEND = f"anymail.backends.{EMAIL_PROVIDER}.EmailBackend"
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = DATA_DIR / "mail"
MAIL_IS_IN_FILES = not (EMAIL_URL or EMAIL_PROVIDER)
EMAIL_TIMEOUT = 15
DEFAULT_FROM_EMAIL = UTILITY["email"]

TWILIO = {name.lower(): env.str(f"TWILIO_{name}", "") for name in ("ACCOUNT_SID", "AUTH_TOKEN", "FROM", "API_BASE")}

# Payments

STRIPE = {name.lower(): env.str(f"STRIPE_{name}", "") for name in ("SECRET_KEY", "WEBHOOK_SECRET", "API_BASE")}
if bool(STRIPE["secret_key"]) != bool(STRIPE["webhook_secret"]):
    raise ImproperlyConfigured("Stripe needs both STRIPE_SECRET_KEY and STRIPE_WEBHOOK_SECRET.")
PAYMENT_PROCESSOR = "stripe" if STRIPE["secret_key"] else "" if PRODUCTION else "sandbox"
STRIPE_ALLOW_TEST_MODE = env.bool("STRIPE_ALLOW_TEST_MODE", False)
# Where checkout may send a customer back to an app.
APP_RETURN_URLS = [url.strip() for url in env.list("PSO_APP_RETURN_URLS", default=[])]
# Customers of a production site would take such payments for real ones, so each says that it is simulated.
IS_REHEARSAL = PRODUCTION and STRIPE["secret_key"].startswith(("sk_test_", "rk_test_"))
if IS_REHEARSAL and not STRIPE_ALLOW_TEST_MODE:
    raise ImproperlyConfigured(
        "STRIPE_SECRET_KEY is a test key, which moves no money. Use a live key, or set STRIPE_ALLOW_TEST_MODE=true."
    )

# Weather

NWS_API_BASE = env.str("NWS_API_BASE", "") or "https://api.weather.gov"

# Signing in

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "start"
ACCOUNT_ADAPTER = "accounts.logins.adapter.Adapter"
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_LOGIN_ON_EMAIL_CONFIRMATION = True
ACCOUNT_CHANGE_EMAIL = True
ACCOUNT_REAUTHENTICATION_REQUIRED = True
ACCOUNT_EMAIL_NOTIFICATIONS = True
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ALLAUTH_TRUSTED_PROXY_COUNT = env.int("PSO_PROXY_COUNT", 0)
MFA_TOTP_ISSUER = UTILITY["name"]
MFA_TOTP_TOLERANCE = 1
HEADLESS_CLIENTS = ("app",)
HEADLESS_TOKEN_STRATEGY = "accounts.logins.tokens.TokensThatLiveWhileUsed"
STAFF_NEED_TWO_STEP = PRODUCTION

# Security

ALLOWED_HOSTS = [urlsplit(SITE_URL).hostname, *env.list("PSO_EXTRA_HOSTS", default=["127.0.0.1", "localhost"])]
CSRF_TRUSTED_ORIGINS = [SITE_URL]
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        # Plotly writes styles into the page as it draws.
        "style-src": [SELF, UNSAFE_INLINE],
        "img-src": [SELF, "data:"],
        "object-src": [NONE],
        "base-uri": [NONE],
        "frame-ancestors": [NONE],
    }
}
if PRODUCTION:
    if not SITE_URL.startswith("https://"):
        raise ImproperlyConfigured("PSO_ENV=production needs PSO_SITE_URL to start with https://.")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    if ALLAUTH_TRUSTED_PROXY_COUNT:
        SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")

# API

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "accounts.api.authentication.AppToken",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["accounts.api.parsers.ShallowJSONParser"],
    "DEFAULT_PAGINATION_CLASS": "accounts.api.paging.Pages",
    "DEFAULT_SCHEMA_CLASS": "accounts.api.schema.SchemaWithErrors",
    # The schema describes the API. OPTIONS would try to as well, and fails on views that have no queryset.
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "accounts.api.errors.handle",
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
SPECTACULAR_SETTINGS = {
    "TITLE": f"{UTILITY['name']} customer API",
    "VERSION": "1",
    "DESCRIPTION": "Version 1 only grows. Ignore fields that you do not know, and allow for new choices in answers.",
    # A route's tag is the first part of its path. Generated clients name their modules for it, so it never changes.
    "TAGS": [
        {"name": "auth", "description": "Signing up and in, two-step sign-in, and tokens."},
        {"name": "accounts", "description": "An account's bills, payments, usage, rates and programs."},
        {"name": "applications", "description": "Starting service."},
        {"name": "claims", "description": "Adding an account to a login."},
        {"name": "invitations", "description": "Accepting access to someone else's account."},
        {"name": "displacements", "description": "Objecting when someone else applies for service at your home."},
        {"name": "third-parties", "description": "Agreeing to get copies of someone else's notices, or withdrawing."},
        {"name": "rates", "description": "Published rates."},
        {"name": "calculator", "description": "Pricing usage without an account."},
        {"name": "staff", "description": "For the utility's own systems."},
    ],
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    # Choices stay inside their fields. As components their names would shift whenever two fields came to share one.
    "POSTPROCESSING_HOOKS": [],
    "GET_LIB_DOC_EXCLUDES": "accounts.api.schema.classes_with_private_docstrings",
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name} {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django": {"handlers": [], "level": "WARNING"}},
}
