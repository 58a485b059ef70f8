"""Steps that several of these people take."""

from django.core import mail
from django.test import Client

from accounts.claims.models import Claim
from accounts.notices.models import Notice
from billing.payments import sandbox

ON_FILE = "on-file@example.com"
REFUGE = "77 Secret Lane, Wichita, KS 67200"
THIEF = "1 Thief Road, Tulsa, OK 74105"


def said(notices):
    return [(n.channel, n.address, n.subject, n.body) for n in notices.order_by("pk")]


def last_notice_id():
    return Notice.objects.order_by("pk").values_list("pk", flat=True).last() or 0


def mail_to(address):
    return " ".join(f"{each.subject} {each.body}" for each in mail.outbox if address in each.to)


def pays(person, world, amount, method="card"):
    assert person.sign_in().tries("post", "payments/", amount=amount, method=method, pay_ahead=True) is None
    payment = person.account.payments.latest("pk")
    sandbox.complete(payment, sandbox.APPROVES, world.today)
    payment.refresh_from_db()
    return payment


def not_me(by="contact"):
    Client().post(getattr(Claim.objects.get(follows=None), f"{by}_link"), {"answer": "no"})
