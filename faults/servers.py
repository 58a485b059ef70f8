"""Finding the servers' programs, and a PostgreSQL of the drills' own."""

import os
import pwd
import shutil
import signal
from pathlib import Path

from rig.processes import Server


class Missing(Exception):
    """A program that the drills need is not installed."""


def program(name: str, package: str) -> Path:
    """Debian keeps PostgreSQL's programs off PATH, in a folder for each version."""
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda each: float(each.parent.name), reverse=True)
    if found := shutil.which(name, path=os.pathsep.join([*map(str, versions), *os.get_exec_path()])):
        return Path(found)
    raise Missing(f"The drills need {name}, which is not on PATH. Install {package}.")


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
