"""Processes that a drill may kill, and start again as a supervisor would."""

import os
import pwd
import shutil
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from benchmarks.processes import ROOT, wait_until

SECONDS_TO_START = 120


class Missing(Exception):
    """A program that the drills need is not installed."""


def program(name: str, package: str) -> Path:
    """Debian keeps PostgreSQL's programs off PATH, in a folder for each version."""
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda each: float(each.parent.name), reverse=True)
    if found := shutil.which(name, path=os.pathsep.join([*map(str, versions), *os.get_exec_path()])):
        return Path(found)
    raise Missing(f"The drills need {name}, which is not on PATH. Install {package}.")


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


class Postgres(Server):
    def __init__(self, folder: Path, log: Path, port: int, password: str) -> None:
        self.programs = program("initdb", "PostgreSQL's server").resolve().parent
        self.folder, self.port, self.password = folder, port, password
        # A drill crashes the server and never the machine, so nothing depends on flushing to disk.
        settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", f"port={port}"]
        command = [self.programs / "postgres", "-D", folder / "cluster", *(f"--{each}" for each in settings)]
        super().__init__(command, log, "ready to accept connections", cwd=folder)

    def create(self) -> None:
        self.folder.mkdir(mode=0o700)
        (self.folder / "password").write_text(self.password)
        if os.geteuid() == 0:  # It refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            self.options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (self.folder, self.folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        options = ["--username=portal", "--auth=password", "--pwfile=password", "--encoding=UTF8", "--locale=C"]
        initdb = Server([self.programs / "initdb", *options, "--no-sync", "cluster"], self.log, "", **self.options)
        initdb.launch()
        if initdb.process and initdb.process.wait():
            raise RuntimeError(f"initdb failed:\n{self.last_words()}")

    def url(self, database: str = "postgres") -> str:
        return f"postgres://portal:{self.password}@127.0.0.1:{self.port}/{database}"

    def kill(self, number: signal.Signals = signal.SIGQUIT) -> None:
        """SIGQUIT is its immediate mode: no checkpoint, and crash recovery at the next start."""
        super().kill(number)
