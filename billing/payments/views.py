from datetime import timedelta
from uuid import uuid4

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page, needs
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.forms import MoneyField, posted
from accounts.refusals import Refusal
from billing.ledger.statement import statement_of
from billing.moved import moved_names
from billing.payments.models import ONLINE_METHODS, Payment
from billing.payments.our_faults import why_held_up
from billing.payments.outcomes import how_to_verify
from billing.payments.payers import Person
from billing.payments.paying import SAVED, are_payments_simulated, start_payment, suggested_amount
from billing.payments.processor import processor_name
from billing.payments.receipts import applied_to, receipt_pdf

__getattr__ = moved_names(payments="billing.overview.views")

# How long a receipt keeps asking whether the processor has reported.
WATCHED_FOR = timedelta(minutes=10)


class PayForm(forms.Form):
    amount = MoneyField(label="Amount, in dollars", help_text="You can pay part of it.")
    method = forms.ChoiceField(label="Pay by", choices=ONLINE_METHODS, widget=forms.RadioSelect)
    pay_ahead = forms.BooleanField(label="Pay more than I owe, and keep the rest as credit", required=False)
    token = forms.UUIDField(widget=forms.HiddenInput, required=False)


@account_page
@needs(Power.PAY)
def pay(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    processor_name()
    statement = statement_of(account, timezone.localdate())
    saved = Person(request.user, account, request.rights).usable_method()
    amount = request.GET.get("amount") or suggested_amount(statement)
    form = PayForm(posted(request), initial={"amount": amount, "method": SAVED if saved else "card", "token": uuid4()})
    if statement.is_prepaid or not statement.amount_due:
        form.fields["amount"].help_text = ""
    if saved:
        form.fields["method"].choices = [(SAVED, f"Your saved {saved}"), *ONLINE_METHODS]  # type: ignore[attr-defined]
    must_ask = not (amount or statement.is_prepaid) or "pay_ahead" in request.POST
    if form.is_valid():
        try:
            payment = start_payment(account, by=request.user, now=timezone.now(), **form.cleaned_data)
        except Refusal as refusal:
            form.add_error(None, refusal.message)
            must_ask = must_ask or refusal.code == "more_than_owed"
        else:
            return redirect("checkout", payment.token) if payment.pay_url else redirect(payment)
    if not must_ask:
        del form.fields["pay_ahead"]
    context = {"form": form, "statement": statement, "is_simulated": are_payments_simulated()}
    return render(request, "payments/pay.html", context)


@account_page
def receipt(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    payment = get_object_or_404(account.payments, pk=id)
    is_awaited = payment.status in ("started", *Payment.IN_FLIGHT) and timezone.now() < payment.created_at + WATCHED_FOR
    reader = Person(request.user, account, request.rights)
    context = {
        "payment": payment,
        "how": reader.how(payment),
        "checkout_url": reader.checkout_url(payment) and reverse("checkout", args=[payment.token]),
        "applied_to": applied_to(payment),
        "is_awaited": is_awaited and not payment.awaits_verification,
        "how_to_verify": how_to_verify(),
        "why_held_up": why_held_up(payment),
    }
    return render(request, "payments/receipt.html", context)


@account_page
def receipt_as_pdf(request: CustomerRequest, account: ServiceAccount, id: int) -> HttpResponse:
    return receipt_pdf(get_object_or_404(account.payments, pk=id), Person(request.user, account, request.rights))
