"""A whole portal on loopback, in a temporary folder. It shares nothing with any other on the machine."""

import os
import secrets
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import django
from django.core.management import call_command
from django.db import connections

from faults.mail import MailServer
from faults.processor import Processor
from faults.servers import Postgres, program
from rig.processes import Server, free_port

POOL_SIZE = 2
CELERY = [sys.executable, "-m", "celery", "-A", "pso_portal"]
# Any of these could point a drill at a real server.
INHERITED = ("PSO_", "CELERY_", "DJANGO_", "GUNICORN_", "PG", "STRIPE_", "TWILIO_", "EMAIL_", "ANYMAIL_", "SECRET_KEY")


class Installation:
    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        self.folder, self.cleanup, self.servers = folder, cleanup, list[Server]()
        self.postgres = Postgres(folder / "postgres", folder / "postgres.log", free_port(), secrets.token_hex())
        cleanup.callback(self.postgres.kill)
        redis_port, web_port = free_port(), free_port()
        self.url = f"http://127.0.0.1:{web_port}"
        self.mail, self.processor = MailServer(), Processor(f"{self.url}/webhooks/stripe/")
        cleanup.callback(self.mail.stop)
        cleanup.callback(self.processor.close)
        os.environ.update(
            self.processor.env,
            DJANGO_SETTINGS_MODULE="pso_portal.settings",
            DATABASE_URL=self.postgres.url(),
            REDIS_URL=f"redis://127.0.0.1:{redis_port}/0",
            EMAIL_URL=f"smtp://127.0.0.1:{self.mail.port}",
            SECRET_KEY=secrets.token_urlsafe(48),
            PSO_SITE_URL=self.url,
            PSO_DATA_DIR=str(folder / "data"),
            # Nothing listens there. No drill cuts anybody off.
            NWS_API_BASE=f"http://127.0.0.1:{free_port()}",
            PSO_RESUME_SECONDS="1",
            no_proxy="*",
        )
        redis = [program("redis-server", "Redis"), "--bind", "127.0.0.1", "--port", redis_port, "--dir", folder]
        self.redis = self.add("redis", [*redis, "--save", ""], "Ready to accept connections")
        self.worker = self.add("worker", [*CELERY, "worker", "-c", POOL_SIZE, "-l", "info"], " ready.")
        self.beat = self.add_beat("beat")
        self.web = self.add_web("web", web_port)

    def add(self, name: str, command: list[object], ready: str, env: Mapping[str, str] = {}) -> Server:
        # These show whose each database connection is, and keep what a killed process leaves behind in our folder.
        own = {"PGAPPNAME": name, "TMPDIR": str(self.folder)}
        server = Server(command, self.folder / f"{name}.log", ready, env={**os.environ, **env, **own})
        self.cleanup.callback(server.kill)
        self.servers.append(server)
        return server

    def add_beat(self, name: str) -> Server:
        command = [*CELERY, "beat", "-l", "info", "--schedule", self.folder / f"{name}.schedule"]
        return self.add(name, command, "beat: Starting", {"CELERY_SKIP_CHECKS": "1"})

    def add_web(self, name: str, port: int, env: Mapping[str, str] = {}) -> Server:
        # Each request that a drill holds takes up a thread.
        options = ["--preload", "--threads", 16, "--no-control-socket", "--bind", f"127.0.0.1:{port}"]
        return self.add(name, [sys.executable, "-m", "gunicorn", "pso_portal.wsgi", *options], "Booting worker", env)

    def start(self) -> None:
        self.postgres.create()
        self.postgres.start()
        self.redis.start()
        self.mail.start()
        django.setup()
        self.cleanup.callback(connections.close_all)
        self.worker.launch()
        self.web.launch()
        call_command("migrate", verbosity=0)
        self.beat.start()
        self.worker.wait_until_ready()
        self.web.wait_until_ready()


@contextmanager
def installation() -> Iterator[Installation]:
    """This process becomes part of it, so models can be imported only once it is running."""
    for name in [name for name in os.environ if name.startswith(INHERITED)]:
        del os.environ[name]
    with tempfile.TemporaryDirectory(prefix="pso-faults-") as folder, ExitStack() as cleanup:
        Path(folder).chmod(0o711)  # PostgreSQL may run as another user.
        site = Installation(Path(folder), cleanup)
        site.start()
        yield site
