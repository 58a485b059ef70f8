from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Money, Shape
from accounts.customers.rights import Power
from billing.collections.extensions import extend, offer_extension


class ExtensionOfferSerializer(Shape):
    amount = Money()
    due_date = serializers.DateField()
    most_days = serializers.IntegerField()
    latest_date = serializers.DateField()


@extend_schema_field({"type": "integer", "minimum": 1, "maximum": 366})
class _Days(serializers.IntegerField):
    """The schema gives the widest that any tariff allows. The operation refuses by today's, and says what that is."""


class ExtendSerializer(Shape):
    days = _Days(help_text="From 1 to the offer's `most_days`.")


class ExtensionSerializer(Shape):
    from_date = serializers.DateField()
    to_date = serializers.DateField()


class Extension(AccountView):
    power = Power.PAY
    serializer_class = ExtensionOfferSerializer

    @extend_schema(summary="The due date that can be put off, or why none can")
    def get(self, request: Request, **path: Any) -> Response:
        return self.reply(offer_extension(self.account, self.today))

    @extend_schema(summary="Put off the due date", request=ExtendSerializer, responses={201: ExtensionSerializer})
    def post(self, request: Request, **path: Any) -> Response:
        made = extend(self.account, self.given(ExtendSerializer)["days"], self.user, self.today)
        return Response(ExtensionSerializer(made).data, 201)
