"""The tests' stand-in for Stripe, made to send its own webhooks. It keeps its own record of what it charged."""

import json
from collections import Counter
from contextlib import suppress
from importlib import import_module
from threading import Event, Lock, Thread
from typing import Any

import requests

# By name, so that mypy does not follow it into the tests, which have no annotations.
stand_in = import_module("tests.payments.stripe_stand_in")


class Processor:
    def __init__(self, webhook_url: str) -> None:
        self.webhook_url, self.lock, self.closed = webhook_url, Lock(), Event()
        self.server = stand_in.Server()
        self.stripe = self.server.afresh()
        self.server.stand_in = self
        self.env = {
            "STRIPE_API_BASE": self.stripe.url,
            "STRIPE_SECRET_KEY": stand_in.SECRET_KEY,
            "STRIPE_WEBHOOK_SECRET": stand_in.WEBHOOK_SECRET,
        }
        Thread(target=self._send_events, daemon=True).start()

    def close(self) -> None:
        self.closed.set()
        self.server.may_answer.set()
        self.server.shutdown()
        self.server.server_close()

    def answer(self, *request: object) -> Any:
        with self.lock:
            return self.stripe.answer(*request)

    def save_bank_account(self) -> tuple[str, str]:
        """Gives the ids of a new customer and of their method."""
        with self.lock:
            customer = self.stripe.make("cus", "customer")["id"]
            return customer, self.stripe.make("pm", "payment_method", type="us_bank_account", customer=customer)["id"]

    def pay_at_checkout(self, url: str) -> None:
        with self.lock:
            self.stripe.pay(url)

    def clear_debits(self) -> None:
        with self.lock:
            for intent in self.stripe.all("payment_intent"):
                if intent["status"] == "processing":
                    self.stripe.clear(intent)

    def charges(self, account_number: str) -> Counter[int]:
        """How often it charged the account each amount, in cents."""
        with self.lock:
            intents = self.stripe.all("payment_intent")
        return Counter(intent["amount"] for intent in intents if intent["description"].endswith(account_number))

    def refunds(self, intent_id: str) -> list[int]:
        """In cents."""
        with self.lock:
            return [each["amount"] for each in self.stripe.all("refund") if each["payment_intent"] == intent_id]

    def _send_events(self) -> None:
        while not self.closed.wait(0.05):
            with self.lock:
                events = self.stripe.take_events()
            for event in events:
                Thread(target=self._send, args=[event], daemon=True).start()

    def _send(self, event: dict[str, Any]) -> None:
        """Like Stripe, it tries until it is answered with a success."""
        body = json.dumps(event).encode()
        while True:
            with suppress(requests.RequestException):
                if requests.post(self.webhook_url, body, headers={"Stripe-Signature": stand_in.sign(body)}).ok:
                    self.stripe.delivered.add(event["id"])
                    return
            if self.closed.wait(0.5):
                return
