import os

from celery import Celery
from celery.signals import worker_process_init

from pso_portal.collector import settle_in

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pso_portal.settings")

app = Celery("pso_portal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
worker_process_init.connect(lambda **signal: settle_in(), weak=False)
