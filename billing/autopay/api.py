from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Consent, Money, RefusalSerializer, Shape
from accounts.api.figures import Figures
from accounts.customers.rights import Power
from billing.autopay import enrolling
from billing.autopay.drafting import most_to_take, next_draft
from billing.autopay.models import Autopay
from billing.autopay.views import require_own_or_power_to_pay
from billing.payments.api import PayingView, reader_of, return_url_field
from billing.payments.models import ONLINE_METHODS


class AutopaySerializer(serializers.ModelSerializer[Autopay]):
    method = serializers.SerializerMethodField(help_text="It names the card or bank account only to its saver.")
    method_type = serializers.ChoiceField(ONLINE_METHODS, source="saved_method.method")
    setup_url = serializers.SerializerMethodField(help_text="Open it in a browser. Only its saver gets it.")
    is_final = serializers.BooleanField(
        source="saved_method.is_final", help_text="There is no more news of its set-up to wait for, so stop asking."
    )
    is_yours = serializers.SerializerMethodField()
    saved_by = serializers.SerializerMethodField(help_text="For the holder only: whose it is, if not their own.")
    can_cancel = serializers.SerializerMethodField()

    class Meta:
        model = Autopay
        fields = [
            *("status", "method", "setup_url", "authorization", "authorized_at"),
            *("id", "method_type", "is_final", "is_yours", "saved_by", "can_cancel"),
        ]

    def get_method(self, autopay: Autopay) -> str:
        return reader_of(self).name_of(autopay.saved_method)

    def get_setup_url(self, autopay: Autopay) -> str | None:
        return autopay.saved_method.setup_url if self.get_is_yours(autopay) else None

    def get_is_yours(self, autopay: Autopay) -> bool:
        return reader_of(self).owns(autopay.saved_method)

    def get_saved_by(self, autopay: Autopay) -> str | None:
        return reader_of(self).saver_of(autopay.saved_method)

    def get_can_cancel(self, autopay: Autopay) -> bool:
        return autopay.status != Autopay.Status.CANCELLED and enrolling.may_stop(reader_of(self), autopay)


class NextDraftSerializer(Shape):
    draft_date = serializers.DateField()
    most = Money(help_text="It takes what is still unpaid on that day, up to this.")


class AutopayTroubleSerializer(Shape):
    text = serializers.CharField()
    verification_url = serializers.CharField(
        allow_null=True, help_text="Where its saver confirms micro-deposits. Without it, set autopay up again."
    )
    figures = Figures("text")


class AutopayStateSerializer(Shape):
    autopay = AutopaySerializer(allow_null=True)
    trouble = AutopayTroubleSerializer(allow_null=True, help_text="Why the latest autopay is not on.")
    authorization = serializers.CharField(help_text="Show this before the customer agrees.")
    next_draft = NextDraftSerializer(allow_null=True, help_text="Null until a bill has named one.")
    your_latest = AutopaySerializer(allow_null=True, help_text="The caller's last set-up. Watch it after checkout.")
    cannot_start = RefusalSerializer(allow_null=True, help_text="Why the caller may not start or replace autopay.")


class StartAutopaySerializer(Shape):
    method = serializers.ChoiceField(ONLINE_METHODS)
    authorize = Consent()
    return_url = return_url_field("autopay_id")


class AutopayView(PayingView):
    serializer_class = AutopayStateSerializer

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        if request.method == "DELETE":
            # Who may cancel depends on whose it is.
            self.power = Power.PROTECT
        super().initial(request, *args, **kwargs)

    @extend_schema(summary="Whether autopay is on")
    def get(self, request: Request, **path: Any) -> Response:
        active = enrolling.active_autopay(self.account)
        own = self.account.autopays.filter(saved_method__saved_by=self.user).select_related("saved_method")
        state = {
            "autopay": active,
            "trouble": enrolling.trouble_with_autopay(self.account, self.today, self.person),
            "authorization": enrolling.authorization(),
            "next_draft": self._next_draft(active) if active else None,
            "your_latest": own.order_by("pk").last(),
            "cannot_start": enrolling.why_not_start(self.person, active),
        }
        return self.reply(state)

    def _next_draft(self, active: Autopay) -> dict[str, object] | None:
        draft = next_draft(self.account)
        if draft is None:
            return None
        return {"draft_date": draft.draft_date, "most": most_to_take(draft, active.saved_method, self.today)}

    @extend_schema(
        summary="Start or change autopay", request=StartAutopaySerializer, responses={201: AutopaySerializer}
    )
    def post(self, request: Request, **path: Any) -> Response:
        given = self.given(StartAutopaySerializer)
        return_url = given.get("return_url", "")
        started = enrolling.start_autopay(self.account, given["method"], self.user, self.today, return_url=return_url)
        return Response(AutopaySerializer(started, context=self.get_serializer_context()).data, 201)

    @extend_schema(summary="Cancel autopay")
    def delete(self, request: Request, **path: Any) -> Response:
        require_own_or_power_to_pay(self.person)
        enrolling.cancel_autopay(self.account, self.user, self.today)
        return Response(status=204)
