import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

from redis import Redis

ROOT = Path(__file__).resolve().parent.parent
SECONDS_TO_START = 120


def free_port() -> int:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return int(listener.getsockname()[1])


def wait_until(condition: Callable[[], object], what: str, seconds: float = 60, every: float = 0.05) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}.")
        time.sleep(every)


def with_database(url: str, name: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}/{name}{'?' * bool(parts.query)}{parts.query}"


def drop_queue(redis_url: str, queue: str) -> None:
    with Redis.from_url(redis_url) as broker:
        broker.delete(queue, *broker.scan_iter(f"{queue}.*"), *broker.scan_iter(f"_kombu.*.{queue}*"))


class Server:
    """A command and its children. Its log runs on across restarts."""

    def __init__(self, command: Sequence[object], log: Path, ready: str, **options: Any) -> None:
        self.command, self.log, self.ready = [str(word) for word in command], log, ready
        self.options = {"cwd": ROOT} | options
        self.process: subprocess.Popen[Any] | None = None
        log.touch()

    def __str__(self) -> str:
        return self.log.stem

    @property
    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def times_logged(self, text: str) -> int:
        return self.log.read_text(errors="replace").count(text)

    def last_words(self) -> str:
        return "\n".join(self.log.read_text(errors="replace").splitlines()[-20:])

    def launch(self) -> None:
        self.earlier_starts = self.times_logged(self.ready)
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **self.options
            )

    def wait_until_ready(self) -> None:
        wait_until(
            lambda: self.times_logged(self.ready) > self.earlier_starts or not self.is_running,
            f"{self} to start",
            SECONDS_TO_START,
        )
        if not self.is_running:
            raise RuntimeError(f"{self} did not start:\n{self.last_words()}")

    def start(self) -> None:
        self.launch()
        self.wait_until_ready()

    def send(self, number: signal.Signals) -> None:
        if self.process:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, number)

    def kill(self, number: signal.Signals = signal.SIGKILL) -> None:
        self.send(number)
        if self.process:
            self.process.wait()
        self.process = None

    def peak_mb(self) -> int:
        """The most resident memory that it or any of its children has had. Only Linux tells."""
        assert self.process
        pid = self.process.pid
        family = [str(pid), *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
        statuses = (Path(f"/proc/{each}/status").read_text() for each in family)
        return max(int(status.partition("VmHWM:")[2].split()[0]) for status in statuses) // 1024

    @contextmanager
    def running(self) -> Iterator[Self]:
        try:
            self.start()
            yield self
        finally:
            self.kill()


def celery_worker(env: Mapping[str, str], log: Path, processes: int = 2, queues: Sequence[str] = ()) -> Server:
    """With no queues named, it takes from all."""
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    command = [sys.executable, "-m", "celery", "-A", "pso_portal", "worker", "-c", str(processes), "-l", "info", *alone]
    if queues:
        command += ["--queues", ",".join(queues)]
    return Server(command, log, " ready.", env={**os.environ, "DJANGO_SETTINGS_MODULE": "pso_portal.settings", **env})
