from functools import cached_property
from typing import Any

from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, FileView, Money, Shape
from accounts.api.figures import NamedFigureSerializer, figures_as_json
from accounts.api.idempotency import idempotent
from accounts.customers.rights import Power
from accounts.sentences import together
from billing.bills.api import ExtraSerializer
from billing.ledger.statement import statement_of
from billing.payments.in_flight import in_flight
from billing.payments.models import LONGEST_RETURN_URL, ONLINE_METHODS, Payment
from billing.payments.our_faults import why_held_up
from billing.payments.outcomes import how_to_verify
from billing.payments.payers import Person
from billing.payments.paying import (
    LARGEST,
    SAVED,
    SMALLEST,
    are_payments_simulated,
    most_without_paying_ahead,
    start_payment,
    suggested_amount,
)
from billing.payments.receipts import applied_to, receipt_pdf


@extend_schema_field(
    {
        "type": "string",
        "format": "decimal",
        "pattern": r"^-?\d{0,12}(?:\.\d{0,2})?$",
        "minimum": float(SMALLEST),
        "maximum": float(LARGEST),
    }
)
class _AmountToPay(Money):
    """`start_payment` enforces the limits, because clients know its refusal by the code `bad_amount`."""


def reader_of(serializer: serializers.BaseSerializer[Any]) -> Person:
    """The caller of the account view that it is answering for."""
    view: AccountView = serializer.context["view"]
    return Person(view.user, view.account, view.rights)


def return_url_field(id_name: str) -> serializers.CharField:
    return serializers.CharField(
        max_length=LONGEST_RETURN_URL,
        required=False,
        help_text=(
            f"Where the browser goes afterward, whatever happened, with `{id_name}` added to its query. "
            "`canceled=true` is added if the customer backed out, and `error` if the page could not be opened. "
            "It must be under an address that the operator has listed."
        ),
    )


class PaySerializer(Shape):
    amount = _AmountToPay(help_text=f"From {SMALLEST} to {LARGEST}.")
    method = serializers.ChoiceField([*ONLINE_METHODS, (SAVED, "The caller's own saved method")])
    pay_ahead = serializers.BooleanField(default=False, help_text="Needed to pay more than is owed.")
    return_url = return_url_field("payment_id")


class OwnMethodSerializer(Shape):
    method = serializers.ChoiceField(ONLINE_METHODS)
    name = serializers.CharField(source="label", help_text="Such as 'Visa ending in 4242'.")


class PaymentOptionsSerializer(Shape):
    can_pay = serializers.BooleanField(help_text="False if the caller may only view, or paying online is not set up.")
    suggested_amount = Money(allow_null=True, help_text="Null when nothing is due.")
    on_its_way = Money(help_text="Paid, and not yet in the balance.")
    smallest_amount = Money()
    largest_amount = Money()
    pay_ahead_above = Money(help_text="A payment of more than this needs `pay_ahead`.")
    saved_method = OwnMethodSerializer(allow_null=True, help_text="The caller's own. Nobody can use another's.")
    is_simulated = serializers.BooleanField(help_text="No money moves.")


class PaymentSerializer(serializers.ModelSerializer[Payment]):
    checkout_url = serializers.SerializerMethodField(help_text="Open it in a browser to pay. Only its payer gets it.")
    is_final = serializers.BooleanField(
        help_text="There is no more news to wait for, so stop asking. A bank can still return a posted payment."
    )
    is_yours = serializers.SerializerMethodField(help_text="Whether it is the caller's own money.")
    how = serializers.SerializerMethodField(help_text="It names a saved card or bank account only to its saver.")
    explanation = serializers.SerializerMethodField(help_text="Why it is waiting, if it is held up or unverified.")
    figures = serializers.SerializerMethodField()
    is_simulated = serializers.BooleanField()
    awaits_verification = serializers.BooleanField(
        help_text="It counts for nothing until the customer confirms their micro-deposits, at `checkout_url`."
    )
    is_held_up = serializers.BooleanField(help_text="By a fault of ours. It still counts from `paid_date`.")

    class Meta:
        model = Payment
        fields = [
            *("id", "amount", "method", "channel", "status", "paid_date", "problem", "is_simulated", "checkout_url"),
            *("awaits_verification", "is_held_up", "excused_to_date"),
            *("is_final", "is_yours", "how", "explanation", "figures"),
        ]
        extra_kwargs = {"excused_to_date": {"help_text": "It failed on our side, so nothing is due before this day."}}

    def get_checkout_url(self, payment: Payment) -> str | None:
        return reader_of(self).checkout_url(payment)

    def get_is_yours(self, payment: Payment) -> bool:
        return reader_of(self).paid(payment)

    def get_how(self, payment: Payment) -> str:
        return reader_of(self).how(payment)

    def get_explanation(self, payment: Payment) -> str:
        if payment.awaits_verification:
            return together(how_to_verify())
        return why_held_up(payment) if payment.is_held_up else ""

    @extend_schema_field(NamedFigureSerializer(many=True))
    def get_figures(self, payment: Payment) -> list[dict[str, str | None]]:
        return figures_as_json(self.get_explanation(payment))


class ReceiptSerializer(PaymentSerializer):
    applied_to = serializers.SerializerMethodField()

    class Meta(PaymentSerializer.Meta):
        fields = [*PaymentSerializer.Meta.fields, "applied_to"]

    @extend_schema_field(ExtraSerializer(many=True))
    def get_applied_to(self, payment: Payment) -> list[dict[str, str]]:
        return [{"description": what, "amount": str(amount)} for what, amount in applied_to(payment)]


class PayingView(AccountView):
    power = Power.PAY

    @cached_property
    def person(self) -> Person:
        return Person(self.user, self.account, self.rights)


class PaymentOptions(PayingView):
    serializer_class = PaymentOptionsSerializer

    @extend_schema(summary="What to offer before starting a payment")
    def get(self, request: Request, **path: Any) -> Response:
        options = {
            "can_pay": self.rights.may_pay and bool(settings.PAYMENT_PROCESSOR),
            "suggested_amount": suggested_amount(statement_of(self.account, self.today)),
            "on_its_way": in_flight(self.account),
            "smallest_amount": SMALLEST,
            "largest_amount": LARGEST,
            "pay_ahead_above": most_without_paying_ahead(self.account),
            "saved_method": self.person.usable_method(),
            "is_simulated": are_payments_simulated(),
        }
        return self.reply(options)


class Payments(PayingView):
    serializer_class = PaymentSerializer

    @extend_schema(summary="Payments, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(self.account.payments.select_related("saved_method"))

    @extend_schema(summary="Start a payment", request=PaySerializer, responses={201: serializer_class})
    @idempotent
    def post(self, request: Request, **path: Any) -> Response:
        return self.reply(
            start_payment(self.account, by=self.user, now=timezone.now(), **self.given(PaySerializer)), 201
        )


class Receipt(PayingView):
    serializer_class = ReceiptSerializer

    @extend_schema(summary="One payment, and what it settled")
    def get(self, request: Request, id: int, **path: Any) -> Response:
        return self.reply(get_object_or_404(self.account.payments, pk=id))


class ReceiptPdf(FileView, PayingView):
    @extend_schema(summary="The receipt as a PDF", responses={(200, "application/pdf"): bytes})
    def get(self, request: Request, id: int, **path: Any) -> HttpResponse:
        return receipt_pdf(get_object_or_404(self.account.payments, pk=id), self.person)
