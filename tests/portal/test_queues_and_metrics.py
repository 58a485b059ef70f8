import datetime
import json
import re
import socket
import ssl
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from os import environ

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from django.core.exceptions import ImproperlyConfigured
from django.test import Client
from kombu import Connection
from prometheus_client.parser import text_string_to_metric_families

from accounts.notices.compose import Message, notify
from pso_portal.celery import app
from pso_portal.environment import with_certificate_checks
from pso_portal.health import impatient_redis
from rig.processes import ROOT, Server, free_port
from tests.make import TODAY

# Queues


def test_payments_mail_and_batch_work_have_a_queue_each_and_a_plain_worker_takes_them_all(settings):
    def queue_of(task):
        return app.amqp.router.route({}, task)["queue"].name

    tasks = ("billing.bill_batch", "billing.charge_saved_method", "accounts.deliver_notices")
    assert [queue_of(task) for task in tasks] == ["portal", "portal.payments", "portal.mail"]
    app.loader.import_default_modules()
    assert set(settings.CELERY_TASK_ROUTES) <= set(app.tasks)
    assert set(app.amqp.queues.consume_from) == {queue_of(task) for task in app.tasks}


def test_compose_has_a_worker_for_each_queue(settings):
    named = re.findall(r'--queues, "\$\{PSO_QUEUE:-portal\}([.a-z]*)"', (ROOT / "compose.yaml").read_text())
    assert sorted(f"portal{each}" for each in named) == sorted(settings.QUEUES.values())


# Metrics


def scrape(key):
    return Client().get("/metrics", headers={"Authorization": f"Bearer {key}"})


@pytest.mark.parametrize(("key", "given"), [("", ""), ("a-key", ""), ("a-key", "another"), ("a-key", "é")])
def test_metrics_need_the_key(db, settings, admin, key, given):
    settings.METRICS_KEY = key
    assert (scrape(given).status_code, admin.get("/metrics").status_code) == (401, 401)


def test_metrics_give_what_the_operations_page_shows(account, admin, settings):
    settings.METRICS_KEY = "a-key"
    notify(account, Message("test", "A letter", []), TODAY - datetime.timedelta(days=3), "letter")
    families = text_string_to_metric_families(scrape("a-key").content.decode())
    samples = {(each.name, *sorted(each.labels.values())): each.value for family in families for each in family.samples}

    page = admin.get("/api/v1/staff/operations/").json()
    for section in page["sections"]:
        for figure in section["figures"]:
            labels = sorted([section["key"], figure["key"]])
            assert samples.get(("pso_figure", *labels)) == figure["count"]
            assert samples["pso_figure_needs_attention", *labels] == figure["needs_attention"]
    assert samples["pso_figure", "letters", "notices"] == 1
    assert samples["pso_figure_oldest_seconds", "letters", "notices"] == pytest.approx(3.5 * 86400, abs=600)
    assert (samples["pso_alarms",], samples["pso_runs", "daily", "missed"]) == (len(page["alarms"]), 1)


# Redis over TLS


@contextmanager
def tls_server(folder, name):
    """Give its port, and a list of whatever any client has said to it. Its certificate vouches for itself."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    life = [datetime.datetime(year, 1, 1, tzinfo=datetime.UTC) for year in (2020, 2099)]
    draft = x509.CertificateBuilder(subject, subject, key.public_key(), 1, *life)
    draft = draft.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "redis.pem").write_bytes(draft.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "redis.pem")
    heard = []

    def listen():
        with suppress(OSError):
            while connection := listener.accept()[0]:
                with suppress(OSError), context.wrap_socket(connection, server_side=True) as secured:
                    heard.extend(filter(None, [secured.recv(100)]))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=listen, daemon=True).start()
        yield listener.getsockname()[1], heard


def as_celery_does(settings):
    Connection(settings.REDIS_URL, transport_options=settings.CELERY_BROKER_TRANSPORT_OPTIONS).connect().channel()


def as_the_health_check_does(settings):
    impatient_redis().ping()


@pytest.mark.parametrize("connect", [as_celery_does, as_the_health_check_does])
@pytest.mark.parametrize(
    ("name", "options", "is_trusted"),
    [
        ("localhost", "", False),
        ("localhost", "ssl_ca_certs={}", True),
        ("other.example.com", "ssl_ca_certs={}", False),
        ("localhost", "ssl_cert_reqs=CERT_NONE", True),
    ],
)
def test_redis_is_told_nothing_until_its_certificate_has_been_checked(
    tmp_path, settings, connect, name, options, is_trusted
):
    with tls_server(tmp_path, name) as (port, heard):
        url = f"rediss://:password@localhost:{port}/0?{options.format(tmp_path / 'redis.pem')}"
        settings.REDIS_URL = with_certificate_checks(url)
        with suppress(Exception):  # It is no Redis, so even a trusted one gives no answer.
            connect(settings)
    assert bool(heard) == is_trusted


def test_the_settings_ask_for_the_check_and_refuse_a_misspelling(tmp_path):
    env = environ | {"REDIS_URL": "rediss://localhost/0", "PSO_DATA_DIR": str(tmp_path)}
    code = "from pso_portal.settings import CELERY_BROKER_URL as url; print(url)"
    assert b"ssl_cert_reqs=required" in subprocess.check_output([sys.executable, "-c", code], env=env, cwd=ROOT)
    with pytest.raises(ImproperlyConfigured):
        with_certificate_checks("rediss://localhost/0?ssl_cert_reqs=requierd")


# gunicorn


def upload_slowly(port):
    """Send 4 MB over longer than the worker's time-out, and give the first line of the answer."""
    with socket.create_connection(("127.0.0.1", port), timeout=60) as connection, suppress(ConnectionError):
        connection.sendall(b"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 4000000\r\n\r\n")
        for _ in range(10):
            connection.sendall(b"x" * 400_000)
            time.sleep(0.45)
        return connection.recv(100).partition(b"\r")[0]
    return b""


@pytest.mark.parametrize("as_shipped", [True, False])
def test_a_slow_upload_outlives_the_time_out_only_with_the_shipped_options(tmp_path, as_shipped):
    [command] = re.findall(r"^CMD (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    options = json.loads(command)[2:-2] if as_shipped else []
    assert " ".join(options) in (ROOT / "docs" / "running.md").read_text()
    (tmp_path / "reader.py").write_text(
        "def application(request, start):\n    request['wsgi.input'].read()\n    start('200 OK', [])\n    return []\n"
    )
    port = free_port()
    gunicorn = [sys.executable, "-m", "gunicorn", "reader", "--timeout", 2, "--no-control-socket", *options]
    with Server(
        [*gunicorn, "--bind", f"127.0.0.1:{port}"], tmp_path / "web.log", "Booting worker", cwd=tmp_path
    ).running():
        assert (upload_slowly(port) == b"HTTP/1.1 200 OK") == as_shipped
