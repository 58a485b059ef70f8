"""The other people around the world's account, and their ways of paying."""

from datetime import timedelta
from decimal import Decimal

from django.utils import timezone
from rest_framework.test import APIClient

from accounts.logins.models import User
from billing.autopay.enrolling import start_autopay
from billing.payments import sandbox
from billing.payments.paying import start_payment
from billing.payments.saved_methods import method_saved

LABEL = "Visa ending in 4242"


def let_in(account, name, access="manage"):
    user = User.objects.create_user(f"{name}@example.com")
    account.shares.create(email=user.email, user=user, access=access, invited_date=timezone.localdate())
    return user


def claim(account):
    """A new login becomes the account's, with its claim unconfirmed for ten days."""
    account.owner = User.objects.create_user("claimant@example.com")
    account.unconfirmed_to_date = timezone.localdate() + timedelta(days=10)
    account.save()
    return account.owner


def client_of(user):
    client = APIClient()
    client.force_login(user)
    return client


def pay(account, user, amount, method="card"):
    payment = start_payment(account, Decimal(amount), method, user, timezone.now(), pay_ahead=True)
    if payment.status == "started":
        sandbox.complete(payment, sandbox.APPROVES, timezone.localdate())
    payment.refresh_from_db()
    return payment


def turn_on_autopay(account, user):
    saved = start_autopay(account, "card", user, timezone.localdate()).saved_method
    method_saved(saved, timezone.localdate(), reference=sandbox.APPROVES, customer_reference="", label=LABEL)
    return saved


def subjects_for(account, user):
    return [notice.subject for notice in account.notices.filter(address=user.email).order_by("pk")]
