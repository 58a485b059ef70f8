"""Backing up and restoring by the very commands that docs/recovery.md gives."""

import os
import re
import sqlite3
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import psycopg
from psycopg.sql import SQL, Identifier

from faults.customers import Visitor
from faults.installation import Installation
from faults.population import CERTIFICATE
from faults.verdicts import Failed, require
from rig.processes import ROOT, free_port

FURNISH = "from faults.population import furnish; furnish()"


class Portal(ABC):
    """A database and a data folder: the one that is backed up, or the empty one that is restored into."""

    name: str
    env: dict[str, str]

    def __init__(self, site: Installation, folder: Path, is_original: bool) -> None:
        self.folder = folder
        path = os.pathsep.join([str(site.postgres.programs), str(Path(sys.executable).parent), *os.get_exec_path()])
        self.env = {"PSO_DATA_DIR": str(folder), "BACKUP": str(folder.parent / "the backup"), "PATH": path}

    @abstractmethod
    def contents(self) -> dict[str, list[str]]:
        """Each table's rows, and whatever else the database holds."""

    @abstractmethod
    def check_guards(self) -> str: ...

    def uploads(self) -> dict[str, bytes]:
        files = (path for path in (self.folder / "uploads").rglob("*") if path.is_file())
        return {str(path.relative_to(self.folder)): path.read_bytes() for path in files}

    def run(self, *command: str) -> str:
        result = subprocess.run(command, env=os.environ | self.env, cwd=ROOT, capture_output=True, text=True)
        require(result.returncode == 0, f"{command[-1]} failed: {result.stdout}{result.stderr}")
        return result.stdout

    def follow(self, heading: str) -> str:
        guide = (ROOT / "docs" / "recovery.md").read_text()
        if not (found := re.search(rf"^### {heading}\n[^#]*?```sh\n(.*?)```", guide, re.M | re.S)):
            raise Failed(f"docs/recovery.md has no commands under '{heading}'.")
        return self.run("sh", "-c", found[1])


class OnPostgres(Portal):
    """The original is a copy of all that the other drills have left, on which no worker is at work."""

    name = "PostgreSQL"

    def __init__(self, site: Installation, folder: Path, is_original: bool) -> None:
        super().__init__(site, folder, is_original)
        with psycopg.connect(site.postgres.url("template1"), autocommit=True) as server:
            if is_original:
                server.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'postgres'")
            template = Identifier("postgres" if is_original else "template0")
            server.execute(SQL("CREATE DATABASE {} TEMPLATE {}").format(Identifier(folder.name), template))
        self.env["DATABASE_URL"] = site.postgres.url(folder.name)

    def contents(self) -> dict[str, list[str]]:
        with psycopg.connect(self.env["DATABASE_URL"]) as database:
            tables = database.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'").fetchall()
            queries = {table: SQL("SELECT t::text FROM {} t").format(Identifier(table)) for (table,) in tables}
            others = {
                "(sequences)": SQL("SELECT sequencename, last_value FROM pg_sequences"),
                "(triggers)": SQL("SELECT pg_get_triggerdef(oid), tgenabled FROM pg_trigger WHERE NOT tgisinternal"),
                "(indexes)": SQL("SELECT indexname FROM pg_indexes WHERE schemaname = 'public'"),
                "(constraints)": SQL("SELECT conname FROM pg_constraint"),
            }
            return {name: sorted(map(str, database.execute(query))) for name, query in (queries | others).items()}

    def check_guards(self) -> str:
        with psycopg.connect(self.env["DATABASE_URL"], autocommit=True) as database:
            for edit in ("UPDATE billing_bill SET total = 0", "DELETE FROM billing_ledgerentry"):
                try:
                    database.execute(edit)
                except psycopg.errors.RaiseException:
                    continue
                raise Failed(f"The restored database allowed this: {edit}")
        return "edits still refused"


class OnSqlite(Portal):
    name = "SQLite"

    def __init__(self, site: Installation, folder: Path, is_original: bool) -> None:
        super().__init__(site, folder, is_original)
        self.env |= dict.fromkeys(("DATABASE_URL", "SECRET_KEY", "EMAIL_URL"), "")
        if is_original:
            self.run(sys.executable, "manage.py", "migrate")
            # As a running portal would, this keeps the latest writes in the write-ahead log, which `cp` would miss.
            reader = site.cleanup.enter_context(closing(sqlite3.connect(folder / "portal.sqlite3")))
            reader.execute("SELECT count(*) FROM sqlite_master").fetchall()

    def contents(self) -> dict[str, list[str]]:
        with closing(sqlite3.connect(self.folder / "portal.sqlite3")) as database:
            tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
            queries = {table: f'SELECT * FROM "{table}"' for table in tables}
            queries["(schema)"] = "SELECT name, sql FROM sqlite_master"
            return {name: sorted(map(str, database.execute(query))) for name, query in queries.items()}

    def check_guards(self) -> str:
        return ""  # The triggers are PostgreSQL's alone.


def back_up_and_restore(site: Installation, kind: type[Portal]) -> str:
    # These come last, and need no worker. With it stopped, an upload stays waiting for its import.
    for server in (site.beat, site.worker):
        server.kill()
    original = kind(site, site.folder / kind.name / "original", is_original=True)
    made = original.run(sys.executable, "manage.py", "shell", "--no-imports", "-c", FURNISH)
    number, email, certificate, session = made.split()
    contents, uploads = original.contents(), original.uploads()
    require(len(uploads) == 2, f"There should be two uploads to back up, not {list(uploads)}.")
    original.follow(f"Back up {kind.name}")
    original.folder.rename(original.folder.with_name("lost"))

    restored = kind(site, site.folder / kind.name / "restored", is_original=False)
    require("agree" in restored.follow(f"Restore {kind.name}"), "The steps did not end with a clean check_books.")
    _compare(contents, restored.contents())
    _compare(uploads, restored.uploads())
    guards = restored.check_guards()

    web = site.add_web(f"web-{kind.name}", port := free_port(), restored.env)
    web.start()
    newcomer, signed_in_before = (Visitor(f"http://127.0.0.1:{port}") for _ in range(2))
    newcomer.sign_in(email)
    newcomer.read_bill(number)
    signed_in_before.browser.cookies["sessionid"] = session
    sent = signed_in_before.ask("GET", certificate).content
    require(sent == CERTIFICATE, "A customer who was signed in before the backup cannot open their certificate.")
    web.kill()
    tables = [rows for name, rows in contents.items() if not name.startswith("(")]
    same = f"{len(tables)} tables, {sum(map(len, tables)):,} rows and {len(uploads)} uploads are the same"
    return "; ".join(filter(None, (same, guards)))


def _compare(before: Mapping[str, object], after: Mapping[str, object]) -> None:
    different = sorted(name for name in {*before, *after} if before.get(name) != after.get(name))
    require(not different, f"These differ after the restore: {', '.join(different)}")
