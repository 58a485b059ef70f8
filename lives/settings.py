"""The portal's own settings, on a database in memory and with no way to reach anything outside."""

from pso_portal.settings import *  # noqa: F403

DATABASES = {
    "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:", "OPTIONS": {"cached_statements": 4000}}
}
# `carriers` and `internet` stand in for whatever these name.
EMAIL_BACKEND = "lives.carriers.MailServer"
EMAIL_PROVIDER = "mailgun"
ANYMAIL = {"MAILGUN_WEBHOOK_SIGNING_KEY": "made-up"}
TWILIO = {"account_sid": "AC1", "auth_token": "made-up", "from": "+19185550100", "api_base": "http://twilio.invalid"}
NWS_API_BASE = "http://weather.invalid"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
ALLOWED_HOSTS = ["testserver"]
CELERY_TASK_EAGER_PROPAGATES = True
WHITENOISE_AUTOREFRESH = True
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"stderr": {"class": "logging.StreamHandler"}},
    # A refused request is logged as a warning, and customers are refused all the time.
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        # These report the outages that the lives bring on.
        "django.request": {"level": "CRITICAL"},
        "billing.payments.our_faults": {"level": "CRITICAL"},
    },
    "root": {"handlers": ["stderr"], "level": "ERROR"},
}
