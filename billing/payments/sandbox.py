"""A processor that moves no money, for the demo. Its page lets the visitor choose what happens."""

from datetime import date, timedelta
from uuid import UUID

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.refusals import Refusal
from billing.payments import outcomes
from billing.payments.models import Payment, Refund, SavedMethod
from billing.payments.processor import Declined, MethodIsDead, MethodWasRemoved, get_processor
from billing.payments.return_urls import CANCELED
from billing.payments.saved_methods import method_saved, setup_failed

APPROVES, DECLINES, RETURNS = "approves", "declines", "returns"
BEHAVIOURS = {APPROVES: "Approve", DECLINES: "Decline", RETURNS: "Approve, then have the bank return it"}
CLOSES = "closes"
METHOD_BEHAVIOURS = BEHAVIOURS | {CLOSES: "Approve, then have the account closed before its first draft"}
RETURNED_AFTER = timedelta(days=3)
DECLINE = "The simulated bank declined it."


class Sandbox:
    def checkout_url(self, payment: Payment) -> str:
        return reverse("sandbox", args=[payment.token])

    def setup_url(self, saved: SavedMethod) -> str:
        return reverse("sandbox", args=[saved.token])

    def charge(self, payment: Payment) -> str:
        assert payment.saved_method
        if payment.saved_method.status != SavedMethod.Status.READY:
            raise MethodWasRemoved("The card or bank account was taken off your account first.")
        behaviour = payment.saved_method.reference
        if behaviour == DECLINES:
            raise Declined(DECLINE)
        if behaviour == CLOSES:
            raise MethodIsDead("The simulated bank says that the account is closed.")
        complete(payment, behaviour, timezone.localdate())
        return behaviour

    def refund(self, refund: Refund) -> str:
        return "simulated"

    def has_made(self, row: Payment | Refund) -> bool:
        """It answers every call, so a row that is still queued has had none."""
        return False

    def forget(self, saved: SavedMethod) -> None:
        """There is nothing to forget: the sandbox keeps no record of its own."""


def complete(subject: Payment | SavedMethod, behaviour: str, today: date) -> None:
    if isinstance(subject, SavedMethod):
        label = f"test {subject.get_method_display().lower()}"
        if behaviour in (DECLINES, RETURNS):
            label += f" that {behaviour}"
        method_saved(subject, today, reference=behaviour, customer_reference="", label=label)
    elif behaviour == DECLINES:
        outcomes.failed(subject, DECLINE, today)
    else:
        outcomes.succeeded(subject, today, reference=behaviour)


def due_to_be_returned(today: date) -> QuerySet[Payment]:
    posted = Payment.objects.filter(processor="sandbox", reference=RETURNS, status=Payment.Status.POSTED)
    return posted.filter(paid_date__lte=today - RETURNED_AFTER)


def return_payments(account: ServiceAccount, today: date) -> None:
    for payment in due_to_be_returned(today).filter(account=account):
        outcomes.returned(payment, "The simulated bank returned it for insufficient funds.", today)


def _cancel(subject: Payment | SavedMethod, today: date) -> None:
    if isinstance(subject, Payment):
        outcomes.abandoned(subject, today)
    else:
        setup_failed(subject, _("The set-up was not finished."), today)


def page(request: HttpRequest, token: UUID) -> HttpResponse:
    try:
        get_processor("sandbox")
    except Refusal:
        raise Http404 from None
    ours = {"token": token, "processor": "sandbox"}
    subject = Payment.objects.filter(**ours).first() or get_object_or_404(SavedMethod, **ours)
    is_payment = isinstance(subject, Payment)
    behaviours = BEHAVIOURS if is_payment else METHOD_BEHAVIOURS
    if subject.status in (Payment.Status.STARTED, SavedMethod.Status.PENDING):
        behaviour = request.POST.get("behaviour", "")
        if CANCELED in request.POST:
            _cancel(subject, timezone.localdate())
        elif behaviour in behaviours:
            complete(subject, behaviour, timezone.localdate())
        else:
            context = {"subject": subject, "is_payment": is_payment, "behaviours": behaviours}
            return render(request, "payments/sandbox.html", context)
    done = reverse("checkout_done" if is_payment else "setup_done", args=[token])
    return redirect(f"{done}?{CANCELED}=true" if CANCELED in request.POST else done)
