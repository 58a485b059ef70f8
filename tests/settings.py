import atexit
import os
import shutil
import tempfile

# A folder for each test process, so that nothing of a real installation is touched.
os.environ["PSO_DATA_DIR"] = tempfile.mkdtemp(prefix="pso-tests-")
atexit.register(shutil.rmtree, os.environ["PSO_DATA_DIR"], ignore_errors=True)
for name in (
    "PSO_ENV",
    "EMAIL_URL",
    "EMAIL_PROVIDER",
    "PSO_SITE_URL",
    "PORT",
    "STRIPE_SECRET_KEY",
    "STRIPE_WEBHOOK_SECRET",
    "TWILIO_ACCOUNT_SID",
):
    os.environ.pop(name, None)

from pso_portal.settings import *  # noqa: E402, F403
from pso_portal.settings import DATA_DIR, DATABASE_URL, DATABASES  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
# Nothing listens there. A test that wants weather starts a stand-in.
NWS_API_BASE = "http://127.0.0.1:9"
# Tasks run in-process, except in the tests that start a worker.
CELERY_TASK_ALWAYS_EAGER = CELERY_TASK_EAGER_PROPAGATES = True
DATABASES["default"]["CONN_MAX_AGE"] = 0
DATABASES["default"]["TEST"] = {"NAME": f"test_pso_{os.getpid()}" if DATABASE_URL else DATA_DIR / "test.sqlite3"}
# Journeys step the clock through years.
SESSION_COOKIE_AGE = 20 * 365 * 24 * 3600
