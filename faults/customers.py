"""What customers do, over HTTP."""

import time
from contextlib import suppress
from threading import Event
from typing import Any
from uuid import uuid4

import requests

from accounts.customers.models import ServiceAccount
from faults.population import PASSWORD, session_of
from faults.verdicts import Failed, require

# Long enough for a busy machine. A request that waits for a dead server takes longer.
PROMPT_SECONDS = 15


class App:
    """A signed-in app. After an error or no answer it sends the same request again, until it is closed."""

    def __init__(self, url: str, account: ServiceAccount) -> None:
        self.account_url, self.closed = f"{url}/api/v1/accounts/{account}", Event()
        self.token = session_of(account)

    def pay(self, amount: str, method: str) -> Any:
        wanted, key = {"amount": amount, "method": method}, str(uuid4())
        # The second is what an app would send if the first answer never reached it.
        first, second = (self.insist("POST", f"{self.account_url}/payments/", wanted, key).json() for _ in range(2))
        require(first == second, f"One idempotency key got two answers: {first} and {second}")
        return first

    def insist(self, verb: str, url: str, body: Any = None, key: str = "") -> requests.Response:
        headers = {"X-Session-Token": self.token, "Idempotency-Key": key}
        while True:
            with suppress(requests.RequestException):
                answer = requests.request(verb, url, json=body, headers=headers, allow_redirects=False)
                if answer.status_code < 500:
                    require(answer.ok, f"{verb} {url} was refused with {answer.status_code}: {answer.text[:200]}")
                    return answer
            if self.closed.wait(0.3):
                raise Failed(f"{verb} {url} was never answered.")


class Visitor:
    """Someone at a browser, who tries once and will not wait."""

    def __init__(self, url: str) -> None:
        self.url, self.browser, self.longest_wait = url, requests.Session(), 0.0

    def ask(self, verb: str, path: str, **options: Any) -> requests.Response:
        started = time.monotonic()
        try:
            answer = self.browser.request(verb, self.url + path, timeout=PROMPT_SECONDS, **options)
        except requests.Timeout:
            raise Failed(f"{verb} {path} had no answer in {PROMPT_SECONDS} s.") from None
        self.longest_wait = max(self.longest_wait, time.monotonic() - started)
        require(answer.ok, f"{verb} {path} answered {answer.status_code}.")
        return answer

    def sign_in(self, email: str) -> None:
        self.ask("GET", "/accounts/login/")
        form = {"login": email, "password": PASSWORD, "csrfmiddlewaretoken": self.browser.cookies["csrftoken"]}
        require("/login/" not in self.ask("POST", "/accounts/login/", data=form).url, f"{email} could not sign in.")

    def read_bill(self, number: str) -> None:
        [bill] = self.ask("GET", f"/api/v1/accounts/{number}/bills/").json()["results"]
        page = f"/accounts/{number}/bills/{bill['id']}/"
        require(f"${bill['total']}" in self.ask("GET", page).text, f"{page} does not show the bill's total.")
        require(self.ask("GET", f"{page}pdf/").content.startswith(b"%PDF"), f"{page}pdf/ is not a PDF.")

    def pay_a_dollar(self, number: str) -> None:
        """A charge to a saved method is a request that has a task to queue."""
        headers = {"X-CSRFToken": self.browser.cookies["csrftoken"], "Idempotency-Key": str(uuid4())}
        wanted = {"amount": "1.00", "method": "saved", "pay_ahead": True}
        self.ask("POST", f"/api/v1/accounts/{number}/payments/", json=wanted, headers=headers)
