import os

from celery import shared_task
from django.db import connection


@shared_task(name="tests.fail")
def fail():
    with connection.cursor() as cursor:
        cursor.execute("INSERT INTO accounts_tally (key) VALUES (%s)", [os.environ["PRIVATE_TEXT"]])
