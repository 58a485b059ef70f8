"""Customers opening Home, Usage and Rates on gunicorn, ten at a time and without a pause."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from itertools import repeat
from statistics import median, quantiles

from django.conf import settings
from django.test import Client

from accounts.customers.models import ServiceAccount
from benchmarks.population import CAST_SIZE
from benchmarks.scratch import Installation
from rig.processes import Server, free_port

CLIENTS = 10
PAGES = ("home", "usage", "rates")


def page_times(installation: Installation, accounts: list[ServiceAccount]) -> dict[str, float]:
    """Every timed request is that customer's first for that page. Each group holds whole copies of the cast."""
    warming, alone, together = accounts[:CAST_SIZE], accounts[CAST_SIZE : 2 * CAST_SIZE], accounts[2 * CAST_SIZE :]
    port, cookies = free_port(), {account: _signed_in(account) for account in accounts}

    def milliseconds(account: ServiceAccount, page: str) -> float:
        path, connection, started = account.url(page), HTTPConnection("127.0.0.1", port), time.perf_counter()
        connection.request("GET", path, headers={"Cookie": cookies[account]})
        response = connection.getresponse()
        if response.status != 200 or b'class="plot"' not in response.read():
            raise RuntimeError(f"{path} answered {response.status}, with no chart.")
        return (time.perf_counter() - started) * 1000

    figures: dict[str, float] = {}
    command = [sys.executable, "-m", "gunicorn", "pso_portal.wsgi", "--workers", "2", "--bind", f"127.0.0.1:{port}"]
    server = Server(command, installation.folder / "web.log", "Booting worker", env=os.environ | installation.env)
    with server.running(), ThreadPoolExecutor(CLIENTS) as clients:
        for page in PAGES:
            list(clients.map(milliseconds, warming, repeat(page)))
            figures[f"{page}_alone_p95_ms"] = _p95([milliseconds(account, page) for account in alone])
            started = time.perf_counter()
            times = list(clients.map(milliseconds, together, repeat(page)))
            figures |= {
                f"{page}_per_second": round(len(times) / (time.perf_counter() - started)),
                f"{page}_p50_ms": round(median(times)),
                f"{page}_p95_ms": _p95(times),
            }
    return {**figures, "page_p95_ms": max(figures[f"{page}_p95_ms"] for page in PAGES)}


def _p95(times: list[float]) -> int:
    return round(quantiles(times, n=20)[-1])


def _signed_in(account: ServiceAccount) -> str:
    assert account.owner
    client = Client()
    client.force_login(account.owner)
    return f"{settings.SESSION_COOKIE_NAME}={client.cookies[settings.SESSION_COOKIE_NAME].value}"
