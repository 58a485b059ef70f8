"""To the processor's page and back. The token in the link is the only key, so that apps can open it in a browser."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import spell
from accounts.refusals import Refusal
from billing.payments.models import Payment, SavedMethod
from billing.payments.paying import LINK_LIFE, checkout_url
from billing.payments.processor import get_processor
from billing.payments.return_urls import CANCELED, back_to_app


def checkout(request: HttpRequest, token: UUID) -> HttpResponse:
    payment = get_object_or_404(Payment, token=token)
    try:
        return redirect(checkout_url(payment, timezone.now()) or payment.return_url)
    except Refusal as refusal:
        if to_app := back_to_app(payment.app_return_url, payment_id=payment.pk, error=refusal.code):
            return to_app
        payment.refresh_from_db()
        told = [refusal.message]
        if payment.excused_to_date:
            excused = _("This is our fault, so we will add no late fee and make no shutoff through %(date)s.")
            told.append(excused % {"date": spell(payment.excused_to_date)})
        return render(request, "refused.html", {"message": " ".join(told)}, status=503)


def checkout_done(request: HttpRequest, token: UUID) -> HttpResponse:
    """Coming back proves nothing. This only shows what the processor has told us so far."""
    payment = get_object_or_404(Payment, token=token)
    news = {CANCELED: "true"} if CANCELED in request.GET else {}
    if to_app := back_to_app(payment.app_return_url, payment_id=payment.pk, **news):
        return to_app
    if _can_see(request, payment.account):
        return redirect(payment)
    message = f"Its status is: {payment.status_in_words.lower()}. You can close this page and return to your app."
    return render(request, "refused.html", {"title": "Your payment", "message": message})


def setup(request: HttpRequest, token: UUID) -> HttpResponse:
    saved = get_object_or_404(SavedMethod, token=token)
    if saved.status == SavedMethod.Status.PENDING and saved.verification_url:
        return redirect(saved.verification_url)
    if saved.status != SavedMethod.Status.PENDING or timezone.now() > saved.created_at + LINK_LIFE:
        return redirect("setup_done", token)
    try:
        return redirect(get_processor(saved.processor).setup_url(saved))
    except Refusal as refusal:
        to_app = _back_from_setup(saved, error=refusal.code)
        return to_app or render(request, "refused.html", {"message": refusal.message}, status=503)


def setup_done(request: HttpRequest, token: UUID) -> HttpResponse:
    saved = get_object_or_404(SavedMethod, token=token)
    news = {CANCELED: "true"} if CANCELED in request.GET else {}
    if to_app := _back_from_setup(saved, **news):
        return to_app
    if _can_see(request, saved.account):
        return redirect(saved.account.url("autopay"))
    message = f"Its status is: {saved.get_status_display().lower()}. You can close this page and return to your app."
    return render(request, "refused.html", {"title": "Your payment method", "message": message})


def _back_from_setup(saved: SavedMethod, **news: str) -> HttpResponse | None:
    if not saved.app_return_url:
        return None
    return back_to_app(saved.app_return_url, autopay_id=saved.autopay.pk, **news)


def _can_see(request: HttpRequest, account: ServiceAccount) -> bool:
    user = request.user
    return isinstance(user, User) and ServiceAccount.objects.visible_to(user).filter(pk=account.pk).exists()
