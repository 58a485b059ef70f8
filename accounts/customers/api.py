from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Shape, View
from accounts.customers import claims
from accounts.customers.contact import CONTACT_FIELDS, update_contact
from accounts.customers.models import ServiceAccount
from accounts.limits import client_address


class AccountNumberSerializer(Shape):
    number = serializers.CharField(max_length=20)


class ClaimSerializer(AccountNumberSerializer):
    code = serializers.CharField(max_length=20)


class ProfileSerializer(serializers.ModelSerializer[ServiceAccount]):
    name = serializers.CharField(source="customer.name", read_only=True)
    email = serializers.EmailField(read_only=True, help_text="Change it through the sign-in API.")

    class Meta:
        model = ServiceAccount
        fields = ["name", "email", *CONTACT_FIELDS]


class Claims(View):
    serializer_class = AccountNumberSerializer

    @extend_schema(summary="Link an account to this login", request=ClaimSerializer, responses={201: serializer_class})
    def post(self, request: Request) -> Response:
        claim = self.given(ClaimSerializer)
        address = client_address(request._request)
        return self.reply(claims.claim_account(self.user, claim["number"], claim["code"], address, timezone.now()), 201)


class CodeLetters(View):
    @extend_schema(summary="Ask for a code by letter", request=AccountNumberSerializer, responses={202: None})
    def post(self, request: Request) -> Response:
        claims.request_code_letter(self.user, self.given(AccountNumberSerializer)["number"], timezone.now())
        return Response(status=202)


class Profile(AccountView):
    serializer_class = ProfileSerializer

    @extend_schema(summary="Contact details and preferences")
    def get(self, request: Request, **path: Any) -> Response:
        return self.reply(self.account)

    @extend_schema(summary="Change contact details or preferences")
    def patch(self, request: Request, **path: Any) -> Response:
        return self.reply(update_contact(self.account, self.user, **self.given(ProfileSerializer, partial=True)))
