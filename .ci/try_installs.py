"""Installs the portal as a user would, from a wheel and from a git URL, and visits each one's demo.

Usage: try_installs.py WHEEL
"""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode, urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = {"accounts", "billing", "programs", "pso_portal"}
SECONDS_TO_START = 900


class Visitor:
    def __init__(self, site: str, email: str) -> None:
        self.site, self.browser = site, build_opener(ProxyHandler({}), HTTPCookieProcessor())
        token = self.sees("/accounts/login/", r'name="csrfmiddlewaretoken" value="(\w+)"')
        form = {"csrfmiddlewaretoken": token, "login": email, "password": "demo-password"}
        self.sees("/accounts/login/", "Sign out|Log out", urlencode(form).encode())

    def sees(self, path: str, pattern: str, form: bytes | None = None) -> str:
        """Gives the pattern's group, if it has one."""
        try:
            with self.browser.open(urljoin(self.site, path), form, timeout=60) as response:
                found = re.search(pattern, response.read().decode(errors="replace"))
        except HTTPError as error:
            raise RuntimeError(f"{path} answered {error.code}.") from None
        if not found:
            raise RuntimeError(f"{path} lacks {pattern}.")
        return found[found.lastindex or 0]


def visit(site: str) -> None:
    customer, account = Visitor(site, "home@example.com"), "/accounts/1000000001"
    customer.sees(customer.sees(f"{account}/", r'href="(/static/portal\.css)"'), ":root")
    customer.sees(customer.sees(f"{account}/usage/", r'"(/static/plotly\.min\.js)"'), r"plotly\.js v")
    customer.sees(f"{account}/rates/", "Time of Day")
    customer.sees(f"{account}/programs/", "Green Energy Choice")
    bill = customer.sees(f"{account}/bills/", rf'href="({account}/bills/\d+/)"')
    customer.sees(customer.sees(bill, r'href="([^"]*pdf[^"]*)"'), "^%PDF")
    customer.sees("/api/v1/accounts/", "1000000002")
    customer.sees("/api/v1/docs/", "swagger-ui")
    staff = Visitor(site, "staff@example.com")
    staff.sees(staff.sees("/admin/", r'href="(/admin/operations/)"'), "Bill runs")
    staff.sees("/admin/billing/tariffversion/", "Residential Service")


def install(source: str, venv: Path) -> Path:
    """Only what the package declares is installed, at the versions that the tests ran with."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    pip = [sys.executable, "-m", "pip", "--python", venv / "bin" / "python", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "-q", "--no-compile", "-c", ROOT / "requirements.txt", source], check=True)
    return venv / "bin" / "pso-portal"


@contextmanager
def demo(command: Path, folder: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    log, env = folder / "demo.log", {"PATH": os.environ["PATH"], "PORT": str(port)}
    with log.open("w") as output:
        server = subprocess.Popen([command, "demo"], cwd=folder, env=env, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + SECONDS_TO_START
        while "Ctrl+C" not in log.read_text():
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError("The demo did not start.")
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}"
    except Exception as error:
        error.add_note(f"The end of the output of {command}:\n{log.read_text()[-3000:]}")
        raise
    finally:
        server.kill()
        server.wait()


def try_install(source: str) -> None:
    with tempfile.TemporaryDirectory() as venv, tempfile.TemporaryDirectory() as elsewhere:
        with demo(install(source, Path(venv)), Path(elsewhere)) as site:
            visit(site)
        print(f"The demo works when installed from {source}")


def git_url(repository: str) -> str:
    """A repository of the tree as it stands, so that changes not yet committed are tried too."""
    subprocess.run(["git", "init", "-q", "--bare", repository], check=True)
    git = ["git", "-c", "user.name=CI", "-c", "user.email=ci@example.com", "--git-dir", repository, "--work-tree", ROOT]
    subprocess.run([*git, "add", "--all"], cwd=ROOT, check=True)
    subprocess.run([*git, "commit", "-q", "--no-gpg-sign", "-m", "The tree"], cwd=ROOT, check=True)
    return f"git+file://{repository}"


def main(wheel: str) -> None:
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.split("/")[0] for name in archive.namelist() if ".dist-info/" not in name}
    if tops != PACKAGES:
        sys.exit(f"The wheel holds {sorted(tops)}, and should hold {sorted(PACKAGES)}.")
    with tempfile.TemporaryDirectory() as repository, ThreadPoolExecutor() as pool:
        list(pool.map(try_install, [wheel, git_url(repository)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
