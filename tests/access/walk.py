"""Every URL in the resolver, with a household's real objects in it."""

import re
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from allauth.account.forms import default_token_generator
from allauth.account.models import EmailAddress, EmailConfirmationHMAC
from allauth.account.utils import user_pk_to_url_str
from django.contrib.contenttypes.models import ContentType
from django.db import connection, transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, resolve

from accounts.staff.operations import StaffAdmin
from programs.base import PROGRAMS
from tests.access.expected import ACCOUNT, API

PARAMETER = re.compile(r"\(\?P<(\w+)>[^)]*\)|<(?:\w+:)?(\w+)>")
TAKE_FILES = ("/calculator/", "/upload/", "/usage-imports/", "/payment-files/")
# These keep count of visits, and hold nothing of a customer's.
BOOKKEEPING = ("django_session", "cache", "accounts_tally")


@dataclass(frozen=True)
class Route:
    name: str
    pattern: str
    view: object = field(repr=False)
    model_admin: object = None
    operation: object = None

    @property
    def methods(self):
        """A page's function takes whatever comes."""
        if view_class := getattr(self.view, "view_class", None):
            return [method for method in ("get", "post", "put", "patch", "delete") if hasattr(view_class, method)]
        return ["get", "post"]


@cache
def routes():
    """Of two with one name, the resolver only ever reaches the first."""
    first = {}
    for route in _routes(get_resolver().url_patterns, ""):
        first.setdefault(route.name, route)
    return list(first.values())


def _routes(patterns, prefix):
    """An admin's two patterns for operations stand for each operation that it offers."""
    for entry in patterns:
        own = PARAMETER.sub(lambda found: f"<{found[1] or found[2]}>", str(entry.pattern)).strip("^$")
        if isinstance(entry, URLResolver):
            yield from _routes(entry.url_patterns, prefix + own)
            continue
        model_admin = _admin_under(prefix)
        if isinstance(model_admin, StaffAdmin) and own.endswith("do/<slug>/"):
            for each in model_admin.operations:
                if each.on_list == own.startswith("do/"):
                    pattern = prefix + own.replace("<slug>", each.slug())
                    yield Route(f"{prefix}do/{each.slug()}/", pattern, entry.callback, model_admin, each)
        else:
            yield Route(prefix + own, prefix + own, entry.callback, model_admin)


def _admin_under(prefix):
    return resolve(f"/{prefix}").func.model_admin if re.fullmatch(r"admin/\w+/\w+/", prefix) else None


def urls(route, household):
    """Mostly one. A parameter that nothing here fills is a KeyError."""
    for values in values_for(route, household):
        url = "/" + re.sub(r"<(\w+)>", lambda found, values=values: str(values[found[1]]), route.pattern)
        assert resolve(url).func is route.view, f"{url} does not lead to {route.name}"
        yield url + values.get("query", "")


def values_for(route, household):
    if route.name.startswith("admin/"):
        return [_admin_values(route, household)]
    if route.name == f"{ACCOUNT}bills/<id>/dispute/":
        return [{"number": household.home, "id": household.undisputed_bill.pk}]
    if ACCOUNT in route.name:
        return [{"number": household.home} | each for each in _account_values(route.name.split(ACCOUNT)[1], household)]
    owner = household.owner
    confirmation = EmailConfirmationHMAC(EmailAddress.objects.get(user=owner))
    known = {
        "invitations/": {"token": household.invitation.token},
        "pay/setup/": {"token": household.unsaved.token},
        "pay/": {"token": household.unpaid.token},
        "third-part": {"token": household.third_party.token},
        "claims/": {"token": household.claim.contact_token},
        "staying/": {"token": household.displacement.token},
        "displacements/": {"token": household.displacement.token},
        "start/": {"id": household.application.pk},
        "applications/": {"id": household.application.pk},
        "staff/doubtful-readings/": {"id": household.doubt.pk},
        "staff/held-bills/": {"id": household.held_bill.pk},
        "staff/trial-runs/": {"id": household.trial.pk},
        "staff/safety-shutoffs/": {"id": household.safety_shutoff.pk},
        "staff/tariff-versions/": {"id": household.tax.pk},
        "staff/repricings/": {"id": household.repricing.pk},
        "staff/orders/": {"id": household.order.pk},
        "staff/meters/": {"id": household.dial_read.meter_id},
        "staff/meter-reads/": {"id": household.dial_read.pk},
        "staff/payment-files/": {"id": household.payment_upload.pk},
        "staff/usage-imports/": {"id": household.usage_import.pk},
        "accounts/confirm-email/": {"key": confirmation.key},
        "accounts/password/": {"uidb36": user_pk_to_url_str(owner), "key": default_token_generator.make_token(owner)},
    }
    return [_first_under(route.name.removeprefix(API), known)]


def _account_values(rest, household):
    if rest == "programs/<slug>/":
        return [{"slug": slug, "number": household.in_program.get(slug, household.home)} for slug in PROGRAMS]
    if rest == "demand/peak-day/":
        return [{"number": household.works}]
    if rest in ("", "home/", "demand/", "rates/", "usage/", "bills/"):
        return [{}, {"number": household.works}]
    if rest.endswith("undercharge/"):
        return [{"number": household.undercharged}]
    if rest.endswith("extension/"):
        return [{"number": household.owing}]
    if rest in ("agreements/renegotiation/", "payments/agreement/change/"):
        return [{"number": household.agreed}]
    known = {
        "bills/": {"id": household.bill.pk},
        "payments/": {"id": household.payment.pk},
        "service/": {"id": household.request.pk, "kind": "tree"},
        "requests/": {"id": household.request.pk},
        "shares/": {"id": household.share.pk},
        "profile/sharing/": {"id": household.share.pk},
        "profile/keys/": {"id": household.usage_key.pk},
        "usage-keys/": {"id": household.usage_key.pk},
        "rates/": {"code": "028"},
        "usage/download/": {"query": "?kind=csv"},
        "programs/medical/": {"id": household.certificate.pk},
        "programs/gect/": {"year": household.green_share.true_up.year},
        "programs/": {"slug": "amp", "action": "join"},
    }
    return [_first_under(rest, known)]


def _admin_values(route, household):
    if route.name.startswith("admin/programs/consent/for/"):
        return {"pk": household.home.pk, "slug": "medical", "action": "upload"}
    if route.model_admin:
        if "<" not in route.pattern:
            return {}
        rows = household.rows_of(route.model_admin.model)
        subject = next((each for each in rows if not route.operation or route.operation.applies_to(each)), None)
        assert subject, f"The cast has no row for {route.name}"
        return {"pk": subject.pk, "object_id": subject.pk}
    known = {
        "admin/r/": {"content_type_id": ContentType.objects.get_for_model(household.home).pk},
        "admin/autocomplete/": {"query": "?app_label=accounts&model_name=meter&field_name=premises"},
    }
    return {"object_id": household.home.pk, "app_label": "billing", "url": "x/y/z/"} | _first_under(route.name, known)


def _first_under(name, known):
    return next((values for prefix, values in known.items() if name.startswith(prefix)), {})


class Visitor:
    """Each request starts from the same cookies and is undone afterwards, so that none affects the next."""

    def __init__(self, user):
        self.client = Client(raise_request_exception=False)
        if user:
            self.client.force_login(user)
        self.token = self.client.session.session_key if user else ""
        self.cookies = self.client.cookies

    def ask(self, method, url, body=None):
        self.client.cookies = type(self.cookies)({name: each.value for name, each in self.cookies.items()})
        sent = {}
        if url.startswith(("/api/", "/_allauth/")):
            sent = {"headers": {"Idempotency-Key": "once"} | ({"X-Session-Token": self.token} if self.token else {})}
            if method != "get" and not url.endswith(TAKE_FILES):
                sent |= {"data": body or {}, "content_type": "application/json"}
            self.client.cookies.clear()
        with undone(), statements() as run:
            response = getattr(self.client, method)(url, **sent)
        response.statements = run
        writes = (re.match(r'(?:INSERT .*?INTO|UPDATE|DELETE FROM) "(\w+)"', sql) for sql in run)
        response.written = {write[1] for write in writes if write} - set(BOOKKEEPING)
        return response


@contextmanager
def statements():
    run = []

    def note(execute, sql, *rest):
        run.append(sql)
        return execute(sql, *rest)

    with connection.execute_wrapper(note):
        yield run


@contextmanager
def undone():
    block = transaction.atomic()
    # As in a test's own transaction: what is done directly inside it counts as committed.
    block._from_testcase = True
    with block:
        yield
        transaction.set_rollback(True)
