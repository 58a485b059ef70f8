"""Starting and stopping the portal's own processes, for benchmarks and for tests that need real ones."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

ROOT = Path(__file__).resolve().parent.parent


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


class Process:
    """A command and all its children, with their output in one log."""

    def __init__(self, command: Sequence[str], env: Mapping[str, str], log: Path, ready: str) -> None:
        self.command, self.env, self.log, self.ready = command, os.environ | env, log, ready

    def start(self) -> None:
        with self.log.open("w") as log:
            self.popen = subprocess.Popen(
                self.command, env=self.env, cwd=ROOT, stdout=log, stderr=log, start_new_session=True
            )
        wait_until(lambda: self.ready in self.log.read_text() or self.popen.poll() is not None, str(self.command))
        if self.popen.poll() is not None:
            raise RuntimeError(f"{self.command} stopped:\n{self.log.read_text()}")

    def peak_mb(self) -> int:
        """The most resident memory that it or any of its children has had. Only Linux tells."""
        pid = self.popen.pid
        family = [str(pid), *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
        statuses = (Path(f"/proc/{each}/status").read_text() for each in family)
        return max(int(status.partition("VmHWM:")[2].split()[0]) for status in statuses) // 1024

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()

    @contextmanager
    def running(self) -> Iterator["Process"]:
        try:
            self.start()
            yield self
        finally:
            self.kill()


def celery_worker(env: Mapping[str, str], log: Path, processes: int = 2) -> Process:
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    command = [sys.executable, "-m", "celery", "-A", "pso_portal", "worker", "-c", str(processes), "-l", "info", *alone]
    return Process(command, {"DJANGO_SETTINGS_MODULE": "pso_portal.settings", **env}, log, " ready.")
