"""Two gunicorns on one database. The test is their proxy: it takes turns, and appends each client's address."""

import os
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count, cycle
from uuid import uuid4

import pytest
import requests
from django.conf import settings
from django.core.cache import cache
from django.db import connection

from accounts.logins.models import User
from pso_portal.celery import app
from rig.processes import Server, celery_worker, drop_queue, free_port, wait_until, with_database
from tests.make import PASSWORD

pytestmark = pytest.mark.django_db(transaction=True)

CSRF = "c" * 32
serial = count(1)


def on_the_test_database(folder):
    env = {"DJANGO_SETTINGS_MODULE": "tests.access.server_settings", "PSO_DATA_DIR": str(folder)}
    if settings.DATABASE_URL:
        return env | {"DATABASE_URL": with_database(settings.DATABASE_URL, connection.settings_dict["NAME"])}
    (folder / "portal.sqlite3").symlink_to(connection.settings_dict["NAME"])
    return env


class Proxy:
    def __init__(self, ports, logs):
        self.ports, self.logs = cycle(ports), logs

    def send(self, address, path, method="POST", cookies=None, headers=None, **body):
        """Every client lies afresh each time, about its address and about the port that it asked for."""
        n = next(serial)
        forwarded = {"X-Forwarded-For": f"198.51.100.{n % 250}, {address}", "Host": f"localhost:{n}"}
        with requests.Session() as session:
            session.trust_env = False
            return session.request(
                method,
                f"http://127.0.0.1:{next(self.ports)}{path}",
                headers=forwarded | {"X-CSRFToken": CSRF} | (headers or {}),
                cookies={"csrftoken": CSRF} | (cookies or {}),
                allow_redirects=False,
                timeout=120,
                **body,
            )


@pytest.fixture(scope="module")
def proxy(django_db_setup, tmp_path_factory):
    folder = tmp_path_factory.mktemp("servers")
    env, ports, logs = on_the_test_database(folder) | {"PSO_PROXY_COUNT": "1"}, [], []
    with ExitStack() as servers:
        for n in range(2):
            ports.append(free_port())
            logs.append(folder / f"{n}.log")
            options = ["--bind", f"127.0.0.1:{ports[n]}", "--threads", "4", "--access-logfile", "-", "--timeout", "0"]
            command = [sys.executable, "-m", "gunicorn", "pso_portal.wsgi", *options]
            servers.enter_context(Server(command, logs[n], "Booting worker", env=os.environ | env).running())
        yield Proxy(ports, logs)


@pytest.fixture(autouse=True)
def forget_sign_ins(transactional_db):
    """The cache's table is not one that Django empties between tests."""
    yield
    cache.clear()


def by_turns(doors, times, attempt):
    """Whether each attempt was stopped by a limit, going in by each door in turn."""
    answers = [attempt(door, n) for n, door in zip(range(times), cycle(doors))]
    assert {answer.status_code for answer in answers} <= {200, 400, 422, 429}
    return ["too many" in answer.text.lower() for answer in answers]


def sign_in(proxy, door, address, email, password="wrong"):
    if door == "app":
        return proxy.send(address, "/_allauth/app/v1/auth/login", json={"email": email, "password": password})
    path = "/accounts/login/"
    if door == "admin":
        handed_over = proxy.send(address, "/admin/login/", data={"username": email, "password": password})
        path = handed_over.headers["Location"]
        assert path.startswith("/accounts/login/?")
    return proxy.send(address, path, data={"login": email, "password": password})


def test_sign_in(proxy, staff):
    doors = ["page", "app", "admin"]
    at_one_login = by_turns(doors, 8, lambda door, n: sign_in(proxy, door, f"192.0.2.{n + 10}", staff.email))
    assert at_one_login == [False] * 5 + [True] * 3
    assert by_turns(doors, 3, lambda door, n: sign_in(proxy, door, "192.0.2.1", staff.email, PASSWORD)) == [True] * 3

    from_one_address = by_turns(doors, 13, lambda door, n: sign_in(proxy, door, "192.0.2.2", f"{n}@example.com"))
    assert from_one_address == [False] * 10 + [True] * 3
    assert by_turns(doors, 3, lambda door, n: sign_in(proxy, door, "192.0.2.3", "new@example.com")) == [False] * 3


def test_claims(proxy):
    def signed_in():
        email = User.objects.create_user(f"{next(serial)}@example.com", PASSWORD).email
        return sign_in(proxy, "page", "192.0.2.1", email, PASSWORD).cookies.get_dict()

    def claim(door, address, cookies, number=None):
        guess = {"number": number or str(10**9 + next(serial)), "code": "WRONG"}
        cookies = {"sessionid": cookies["sessionid"]}
        if door == "page":
            return proxy.send(address, "/accounts/add/", cookies=cookies, data=guess)
        return proxy.send(address, "/api/v1/claims/", cookies=cookies, json=guess)

    doors, one = ["page", "api", "api"], signed_in()
    assert by_turns(doors, 12, lambda door, n: claim(door, f"192.0.2.{n + 10}", one)) == [False] * 10 + [True] * 2

    four = [signed_in() for _ in range(4)]
    assert by_turns(doors, 32, lambda door, n: claim(door, "192.0.2.2", four[n % 4])) == [False] * 30 + [True] * 2
    assert by_turns(doors, 2, lambda door, n: claim(door, "192.0.2.3", four[n])) == [False] * 2

    two = [signed_in() for _ in range(2)]
    on_one_account = by_turns(doors, 17, lambda door, n: claim(door, f"192.0.2.{n + 30}", two[n % 2], "9999999999"))
    assert on_one_account == [False] * 15 + [True] * 2


def test_the_calculator_even_when_asked_all_at_once(proxy):
    def is_stopped(path, address):
        form = {"data": {"read_day": 1, "living_quarters": 1}, "files": {"file": ("usage.csv", b"no readings")}}
        return by_turns([path], 1, lambda door, n: proxy.send(address, door, **form))[0]

    doors = ["/calculator/", "/api/v1/calculator/", "/api/v1/calculator/"]
    # One subscriber holds a whole /64, and can use any address in it.
    addresses = [f"2001:db8:0:1::{n}" for n in range(30)]
    with ThreadPoolExecutor(8) as pool:
        assert Counter(pool.map(is_stopped, cycle(doors), addresses)) == {False: 20, True: 10}
    assert [is_stopped(door, "2001:db8:0:1::1") for door in doors] == [True] * 3
    assert [is_stopped(door, "2001:db8:0:2::1") for door in doors] == [False] * 3


def test_gunicorns_own_log_has_no_tokens(proxy):
    def logged():
        return "".join(log.read_text() for log in proxy.logs)

    link = f"/invitations/{(token := uuid4())}/"
    sign_in_page = proxy.send("192.0.2.1", link, "GET").headers["Location"]
    proxy.send("192.0.2.1", sign_in_page, "GET", headers={"Referer": f"https://portal.example.com{link}"})
    wait_until(lambda: "https://portal.example.com/invitations/" in logged(), "the access log")
    assert str(token) not in logged()


@pytest.mark.worker
@pytest.mark.filterwarnings("ignore::celery.exceptions.AlwaysEagerIgnored")
def test_a_workers_log_does_not_quote_a_failing_row(tmp_path):
    queue, log = f"test-{uuid4().hex}", tmp_path / "worker.log"
    env = on_the_test_database(tmp_path) | {"PSO_QUEUE": queue, "PRIVATE_TEXT": "needs dialysis"}
    try:
        with celery_worker(env, log, processes=1).running():
            app.send_task("tests.fail", queue=queue)
            wait_until(lambda: "django.db.utils.IntegrityError" in log.read_text(), "the task to fail")
    finally:
        drop_queue(settings.REDIS_URL, queue)
    assert "dialysis" not in log.read_text()
    assert 'null value in column "count"' in log.read_text()
