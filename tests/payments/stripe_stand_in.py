"""As much of Stripe as the portal uses, on a loopback port.

The SDK's types are generated from Stripe's API specification. Every parameter that comes in, and every object and
event that goes out, has to fit them.
"""

import hmac
import json
import re
import sys
import threading
import time
from collections import ChainMap
from copy import deepcopy
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from types import NoneType, UnionType
from typing import ForwardRef, Literal, NotRequired, Union, get_args, get_origin
from urllib.parse import parse_qsl, urlsplit

import stripe
from stripe import params
from stripe.params.checkout import SessionCreateParams

SECRET_KEY, WEBHOOK_SECRET = "sk_test_stand_in", "whsec_stand_in"
KEY_LIFE_SECONDS = 24 * 3600
# In place of a status: do the work, then hang up without answering.
LOST_ANSWER = "lost answer"
CLASSES = {
    each.OBJECT_NAME: each
    for each in (
        stripe.checkout.Session,
        stripe.Customer,
        stripe.Dispute,
        stripe.Mandate,
        stripe.PaymentIntent,
        stripe.PaymentMethod,
        stripe.Refund,
        stripe.SetupIntent,
    )
}
DETAILS = {
    "card": {"brand": "visa", "last4": "4242"},
    "us_bank_account": {"bank_name": "Test Bank", "last4": "6789"},
}


class Misfit(Exception):
    pass


def fit(value, kind, path="", owner=None):
    """`value` as the SDK's type `kind`, with a form's text turned into numbers, booleans and lists."""
    choices = list(_choices(kind, owner))
    if names := [name for choice in choices if get_origin(choice) is Literal for name in get_args(choice)]:
        if value in names:
            return value
        # The SDK lets any text stand for a name that Stripe adds later. We allow only those that exist.
        choices = [choice for choice in choices if choice is not str]
    for choice in choices:
        shape = get_origin(choice) or choice
        if shape in (str, int, bool, NoneType) and type(value) is shape:
            return value
        if shape is int and isinstance(value, str) and value.isdigit():
            return int(value)
        if shape is bool and value in ("true", "false"):
            return value == "true"
        if shape is list and isinstance(value, list | dict):
            items = value.values() if isinstance(value, dict) else value
            return [fit(item, get_args(choice)[0], path, owner) for item in items]
        if isinstance(value, dict) and shape.__name__ in ("dict", "UntypedStripeObject"):
            return value
        if isinstance(value, dict) and hasattr(shape, "__annotations__"):
            return _fit_fields(value, shape, path)
    raise Misfit(f"Invalid {path}: {value!r}")


def _fit_fields(value, kind, path):
    fields = {
        name: each for name, each in kind.__annotations__.items() if name not in stripe.RequestOptions.__annotations__
    }
    if unknown := value.keys() - fields.keys():
        raise Misfit(f"Unknown {path}.{min(unknown)}")
    if missing := getattr(kind, "__required_keys__", set()) - value.keys():
        raise Misfit(f"Missing {path}.{min(missing)}")
    return {name: fit(each, fields[name], f"{path}.{name}", kind) for name, each in value.items()}


def _choices(kind, owner):
    if isinstance(kind, ForwardRef):
        # The SDK imports these names only for type checkers.
        late = {name: getattr(stripe, name) for name in ("BalanceTransaction", "Charge")}
        late |= {each.__name__: each for each in CLASSES.values()}
        yield from _choices(eval(kind.__forward_arg__, {}, ChainMap(vars(sys.modules[owner.__module__]), late)), owner)
    elif get_origin(kind) in (Union, UnionType, NotRequired):
        for each in get_args(kind):
            yield from _choices(each, owner)
    elif get_origin(kind) is not Literal or get_args(kind) != ("",):
        yield kind


def checked(thing):
    """A copy of one of Stripe's objects, as it is now."""
    assert fit(thing, CLASSES[thing["object"]]) == thing
    return deepcopy(thing)


def sign(body, *, secret=WEBHOOK_SECRET, age=0):
    at = int(time.time()) - age
    return f"t={at},v1={hmac.new(secret.encode(), b'%d.%b' % (at, body), 'sha256').hexdigest()}"


class Refused(Exception):
    def __init__(self, status, message, type="invalid_request_error", **error):
        self.answer = status, {"error": {"type": type, "message": message, **error}}


class StandIn:
    """Events pile up in `events` for the test to deliver as it likes."""

    def __init__(self, url):
        self.url = url
        self.objects, self.events = {}, []
        # What becomes of the next POSTs: a status to fail with, or LOST_ANSWER.
        self.faults = []
        self.is_down = False
        # The error that the next off-session charge meets.
        self.decline = None
        # The code with which each new charge or refund is refused, for a reason to do with our own account.
        self.refusal = None
        # The ids of the events that a webhook has taken. `history` has them all.
        self.delivered, self.history = set(), []
        # Each is called once, as a POST starts work, to let a test make another overlap it.
        self.meanwhile = []
        self._asked, self._answers, self._ids = {}, {}, count(1)

    def all(self, kind):
        return [each for each in self.objects.values() if each["object"] == kind]

    def take_events(self):
        events, self.events = self.events, []
        return events

    def emit(self, type, thing):
        event = {"id": f"evt_{next(self._ids)}", "object": "event", "type": type, "created": int(time.time())}
        event |= {"api_version": stripe.api_version, "livemode": False, "data": {"object": checked(thing)}}
        self.events.append(fit(event, stripe.Event))
        self.history.append(self.events[-1])

    def make(self, prefix, kind, **fields):
        made = {"id": f"{prefix}_{next(self._ids)}", "object": kind, "created": int(time.time()), **fields}
        if "livemode" in CLASSES[kind].__annotations__:
            made["livemode"] = False
        self.objects[made["id"]] = made
        return made

    # What customers and banks do

    def pay(self, url, *, error=None, microdeposits=False):
        """Submit Checkout's payment form. After an error, the page stays open for another try."""
        session, asked = self._open_session(url)
        if not session["payment_intent"]:
            session["payment_intent"] = self._new_intent(session["amount_total"], **asked["payment_intent_data"])["id"]
        intent = self.objects[session["payment_intent"]]
        if error:
            self._fail(intent, error)
            return intent
        if microdeposits:
            self._change(intent, "payment_intent.requires_action", status="requires_action", **self._deposits(intent))
        else:
            self._confirm(intent, asked["allowed_payment_method_types"][0])
        paid = "paid" if intent["status"] == "succeeded" else "unpaid"
        self._change(session, "checkout.session.completed", status="complete", payment_status=paid)
        return intent

    def verify_debit(self, intent):
        self._confirm(intent, "us_bank_account")

    def expire(self, url):
        session, _ = self._open_session(url)
        if intent := self.objects.get(session["payment_intent"]):
            self.cancel(intent)
        self._change(session, "checkout.session.expired", status="expired")

    def cancel(self, intent):
        self._change(intent, "payment_intent.canceled", status="canceled", last_payment_error=None)

    def clear(self, intent):
        self._succeed(intent)
        for session in self._sessions_of(intent):
            self._change(session, "checkout.session.async_payment_succeeded", payment_status="paid")

    def fail_debit(self, intent, **error):
        self._fail(intent, error)
        for session in self._sessions_of(intent):
            self.emit("checkout.session.async_payment_failed", session)

    def dispute(self, intent, reason, status="needs_response", cents=None):
        fields = {"payment_intent": intent["id"], "amount": cents or intent["amount"], "balance_transactions": []}
        dispute = self.make("du", "dispute", reason=reason, status=status, **fields)
        self.emit("charge.dispute.created", dispute)
        return dispute

    def withdraw(self, dispute):
        self._change(dispute, "charge.dispute.funds_withdrawn", balance_transactions=[{"amount": -dispute["amount"]}])

    def close(self, dispute, status):
        self._change(dispute, "charge.dispute.closed", status=status)
        if status == "won":
            moves = [{"amount": -dispute["amount"]}, {"amount": dispute["amount"]}]
            self._change(dispute, "charge.dispute.funds_reinstated", balance_transactions=moves)

    def reopen(self, dispute):
        moves = [*dispute["balance_transactions"], {"amount": -dispute["amount"]}]
        self._change(dispute, "charge.dispute.updated", status="needs_response", balance_transactions=moves)

    def refund_in_dashboard(self, intent, cents):
        return self.objects[self._create_refund(intent["id"], cents, {})["id"]]

    def end_mandate(self, method_id):
        [mandate] = [each for each in self.all("mandate") if each["payment_method"] == method_id]
        self._change(mandate, "mandate.updated", status="inactive")

    def block(self, method_id, reason):
        method = self.objects[method_id]
        details = method["us_bank_account"] | {"status_details": {"blocked": {"network_code": "R02", "reason": reason}}}
        self._change(method, "payment_method.automatically_updated", us_bank_account=details)

    def fail_setup(self, intent, **error):
        fields = {"status": "requires_payment_method", "last_setup_error": {"type": "card_error", **error}}
        self._change(intent, "setup_intent.setup_failed", next_action=None, **fields)

    def fail_refund(self, refund):
        self._change(refund, "refund.updated", status="failed", failure_reason="expired_or_canceled_card")
        self.emit("refund.failed", refund)

    def save(self, url, *, microdeposits=False):
        """Submit Checkout's form for saving a method."""
        session, asked = self._open_session(url)
        [type] = asked["allowed_payment_method_types"]
        method = self.make("pm", "payment_method", type=type, customer=None, **{type: DETAILS[type]})
        fields = {"customer": asked["customer"], "payment_method": method["id"], **asked["setup_intent_data"]}
        intent = self.make("seti", "setup_intent", status="requires_action", **fields)
        if microdeposits:
            self._change(intent, "setup_intent.requires_action", **self._deposits(intent))
        else:
            self.verify(intent)
        self._change(session, "checkout.session.completed", status="complete", setup_intent=intent["id"])
        return intent

    def verify(self, intent):
        self.objects[intent["payment_method"]]["customer"] = intent["customer"]
        mandate = self.make("mandate", "mandate", payment_method=intent["payment_method"], status="active")
        del mandate["created"]  # Stripe gives a mandate none.
        intent["mandate"] = mandate["id"]
        self._change(intent, "setup_intent.succeeded", status="succeeded", last_setup_error=None)

    def _deposits(self, intent):
        link = {"hosted_verification_url": f"{self.url}/verify/{intent['id']}", "arrival_date": int(time.time())}
        return {"next_action": {"type": "verify_with_microdeposits", "verify_with_microdeposits": link}}

    def _open_session(self, url):
        [session] = [each for each in self.all("checkout.session") if (each["url"], each["status"]) == (url, "open")]
        return session, self._asked[session["id"]]

    def _sessions_of(self, intent):
        return [each for each in self.all("checkout.session") if each["payment_intent"] == intent["id"]]

    def _change(self, thing, event_type, **fields):
        thing.update(fields)
        self.emit(event_type, thing)

    def _new_intent(self, amount, **fields):
        fields = {"currency": "usd", "customer": None, "metadata": {}, "last_payment_error": None, **fields}
        return self.make("pi", "payment_intent", amount=amount, amount_received=0, **fields)

    def _confirm(self, intent, method_type):
        if method_type == "card":
            self._succeed(intent)
        else:
            self._change(intent, "payment_intent.processing", status="processing", last_payment_error=None)

    def _succeed(self, intent):
        fields = {"status": "succeeded", "amount_received": intent["amount"], "last_payment_error": None}
        self._change(intent, "payment_intent.succeeded", **fields)

    def _fail(self, intent, error):
        fields = {"status": "requires_payment_method", "last_payment_error": {"type": "card_error", **error}}
        self._change(intent, "payment_intent.payment_failed", **fields)

    # The API

    def answer(self, verb, path, form, headers):
        """The status and body, or None to hang up."""
        fault = self.faults.pop(0) if verb == "POST" and self.faults else None
        try:
            if self.is_down:
                return None
            if headers["Authorization"] != f"Bearer {SECRET_KEY}":
                raise Refused(401, f"Invalid API Key provided: {headers['Authorization']}")
            if fault not in (None, LOST_ANSWER):
                raise Refused(fault, "A fault that the test asked for.", "api_error")
            work = self._route(f"{verb} {path}", form)
            answer = self._once(headers["Idempotency-Key"], (path, form), work) if verb == "POST" else (200, work())
        except Refused as refusal:
            answer = refusal.answer
        return None if fault == LOST_ANSWER else answer

    def _route(self, request, form):
        routes = {
            "POST /v1/checkout/sessions": (SessionCreateParams, self._create_session),
            "POST /v1/customers": (params.CustomerCreateParams, self._create_customer),
            "POST /v1/payment_intents": (params.PaymentIntentCreateParams, self._create_intent),
            "GET /v1/payment_intents": (params.PaymentIntentListParams, partial(self._list, "payment_intent")),
            r"GET /v1/payment_intents/(\w+)": (params.PaymentIntentRetrieveParams, self._retrieve),
            r"GET /v1/payment_methods/(\w+)": (params.PaymentMethodRetrieveParams, self._retrieve),
            r"POST /v1/payment_methods/(\w+)/detach": (params.PaymentMethodDetachParams, self._detach),
            "POST /v1/refunds": (params.RefundCreateParams, self._create_refund),
            "GET /v1/refunds": (params.RefundListParams, partial(self._list, "refund")),
            r"GET /v1/refunds/(\w+)": (params.RefundRetrieveParams, self._retrieve),
            "GET /v1/disputes": (params.DisputeListParams, partial(self._list, "dispute")),
            "GET /v1/setup_intents": (params.SetupIntentListParams, partial(self._list, "setup_intent")),
            r"GET /v1/setup_intents/(\w+)": (params.SetupIntentRetrieveParams, self._retrieve),
            r"GET /v1/mandates/(\w+)": (params.MandateRetrieveParams, self._retrieve),
            "GET /v1/events": (params.EventListParams, self._list_events),
        }
        for pattern, (kind, endpoint) in routes.items():
            if match := re.fullmatch(pattern, request):
                try:
                    asked = fit(form, kind)
                except Misfit as misfit:
                    raise Refused(400, str(misfit)) from None
                return lambda: endpoint(*match.groups(), **asked)
        raise Refused(404, f"Unrecognized request URL ({request})")

    def _once(self, key, request, work):
        """Stripe replays its first answer to a key, good or bad, for a day."""
        at, first_request, answer = self._answers.get(key, (0, None, None))
        if time.time() - at < KEY_LIFE_SECONDS:
            if first_request != request:
                raise Refused(400, "This key was used with other parameters.", "idempotency_error")
            if answer is None:
                raise Refused(409, "Another request is using this key.", code="idempotency_key_in_use")
            return answer
        self._answers[key] = time.time(), request, None
        if self.meanwhile:
            self.meanwhile.pop()()
        try:
            answer = 200, work()
        except Refused as refusal:
            answer = refusal.answer
        self._answers[key] = time.time(), request, answer
        return answer

    def _find(self, id):
        if id not in self.objects:
            raise Refused(404, f"No such object: {id}", code="resource_missing")
        return self.objects[id]

    def _retrieve(self, id):
        return checked(self._find(id))

    def _create_customer(self, **asked):
        return checked(self.make("cus", "customer", **asked))

    def _create_session(self, mode, line_items=(), metadata=None, **asked):
        fields = {"mode": mode, "status": "open", "payment_intent": None, "metadata": metadata or {}}
        total = sum(item["quantity"] * item["price_data"]["unit_amount"] for item in line_items) or None
        owing = "unpaid" if total else "no_payment_required"
        session = self.make("cs", "checkout.session", amount_total=total, payment_status=owing, **fields)
        session |= {"url": f"{self.url}/pay/{session['id']}", "success_url": asked["success_url"]}
        session["cancel_url"] = asked["cancel_url"]
        self._asked[session["id"]] = asked
        return checked(session)

    def _create_intent(self, confirm, off_session, **asked):
        method = self._find(asked["payment_method"])
        is_usable = method["customer"] == asked["customer"] and method["type"] in asked["allowed_payment_method_types"]
        if not (confirm and off_session and is_usable):
            raise Refused(400, "This PaymentMethod cannot be charged that way.")
        self._refuse_if_asked()
        intent, error, self.decline = self._new_intent(**asked), self.decline, None
        if error:
            self._fail(intent, error)
            raise Refused(402, "Declined.", "card_error", **error)
        self._confirm(intent, method["type"])
        return checked(intent)

    def _refuse_if_asked(self):
        if self.refusal:
            raise Refused(400, "Something is amiss with your Stripe account.", code=self.refusal)

    def _detach(self, id):
        method = self._find(id)
        if not method["customer"]:
            raise Refused(400, "This PaymentMethod is not attached to a customer.")
        self._change(method, "payment_method.detached", customer=None)
        return checked(method)

    def _create_refund(self, payment_intent, amount, metadata):
        self._refuse_if_asked()
        earlier = [each for each in self.all("refund") if each["payment_intent"] == payment_intent]
        refunded = sum(each["amount"] for each in earlier if each["status"] != "failed")
        if any(each["payment_intent"] == payment_intent for each in self.all("dispute")):
            raise Refused(400, "This charge has been charged back.", code="charge_disputed")
        if refunded + amount > self._find(payment_intent)["amount_received"]:
            raise Refused(400, "The refund is greater than what is left of the charge.")
        fields = {"payment_intent": payment_intent, "amount": amount, "metadata": metadata}
        refund = self.make("re", "refund", status="succeeded", **fields)
        self.emit("refund.created", refund)
        return checked(refund)

    def _list(self, kind, created=None, limit=10, starting_after=None, **fields):
        found = [each for each in self.all(kind) if all(each.get(name) == value for name, value in fields.items())]
        page = _page(kind, found, created, limit, starting_after)
        return page | {"data": [checked(each) for each in page["data"]]}

    def _list_events(self, delivery_success, created=None, limit=10, starting_after=None):
        found = [event for event in self.history if (event["id"] in self.delivered) == delivery_success]
        return _page("event", found, created, limit, starting_after)


def _page(kind, oldest_first, created, limit, starting_after):
    found = [each for each in reversed(oldest_first) if not created or each["created"] >= created["gte"]]
    rest = found[[each["id"] for each in found].index(starting_after) + 1 :] if starting_after else found
    return {"object": "list", "url": f"/v1/{kind}s", "data": rest[:limit], "has_more": len(rest) > limit}


class Server(ThreadingHTTPServer):
    """Answers for whichever StandIn it was last given."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        # While it is clear, requests are taken and nothing is said.
        self.may_answer = threading.Event()
        self.may_answer.set()
        self.unanswered = 0
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def afresh(self):
        self.may_answer.set()
        self.unanswered = 0
        self.stand_in = StandIn(f"http://127.0.0.1:{self.server_port}")
        return self.stand_in


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        form = url.query or self.rfile.read(int(self.headers["Content-Length"] or 0)).decode()
        if not self.server.may_answer.is_set():
            self.server.unanswered += 1
            self.server.may_answer.wait()
            return
        if answer := self.server.stand_in.answer(self.command, url.path, _nested(form), self.headers):
            status, body = answer
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

    do_POST = do_GET

    def log_message(self, *args):
        pass


def _nested(form):
    """a[b][0]=c as {"a": {"b": {"0": "c"}}}."""
    nested = {}
    for name, value in parse_qsl(form, keep_blank_values=True):
        *parents, last = re.findall(r"[^\[\]]+", name)
        place = nested
        for parent in parents:
            place = place.setdefault(parent, {})
        place[last] = value
    return nested
