from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Shape, View
from accounts.customers import claims
from accounts.customers.contact import CONTACT_FIELDS, changeable_by, update_contact
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import HOLDERS_RIGHTS, Power, Rights, Role, rights_of
from accounts.limits import client_address
from accounts.notices import addresses, texts
from accounts.notices.models import Cause, Notice


class AccountNumberSerializer(Shape):
    number = serializers.CharField(max_length=20)


class ClaimSerializer(AccountNumberSerializer):
    code = serializers.CharField(max_length=20)


class RightsSerializer(Shape):
    role = serializers.ChoiceField(Role.choices, help_text="Everyone can read, and can start a hold on a shutoff.")
    may_pay = serializers.BooleanField(help_text="Pay, get more time to pay, and open a request.")
    may_manage = serializers.BooleanField(help_text="Change the rate and programs.")
    is_holder = serializers.BooleanField(help_text="End a protection, redirect mail, share, and stop or move service.")
    sees_medical = serializers.BooleanField()
    sees_mailing_address = serializers.BooleanField()
    holder_from_date = serializers.DateField(
        allow_null=True, help_text="When a claimant becomes the holder. Null while disputed."
    )


class ChannelSerializer(Shape):
    channel = serializers.ChoiceField([channel.value for channel in Notice.ELECTRONIC])


class DeadAddressSerializer(ChannelSerializer):
    address = serializers.CharField()
    cause = serializers.ChoiceField([Cause.ADDRESS.value, Cause.STOPPED.value])
    found_date = serializers.DateField()
    text = serializers.CharField()
    can_try_again = serializers.BooleanField(help_text="After STOP, only a text of START from that phone will do.")


class ProfileSerializer(serializers.ModelSerializer[ServiceAccount]):
    name = serializers.CharField(source="customer.name", read_only=True)
    email = serializers.EmailField(read_only=True, help_text="Change it through the sign-in API.")
    gets_paper_bills = serializers.SerializerMethodField(help_text="A dead email address overrides `paperless`.")
    dead_addresses = serializers.SerializerMethodField()
    text_terms = serializers.SerializerMethodField(help_text="Show this before the customer chooses texts.")

    can_change = serializers.SerializerMethodField(help_text="The fields that this login may change.")
    is_address_hidden = serializers.SerializerMethodField(
        help_text="If so, `mailing_address`, `phone` and `email` are blank whatever they hold."
    )

    class Meta:
        model = ServiceAccount
        fields = [
            *("name", "email", *CONTACT_FIELDS),
            *("gets_paper_bills", "dead_addresses", "text_terms", "can_change", "is_address_hidden"),
        ]

    @property
    def _rights(self) -> Rights:
        return getattr(self.context.get("view"), "rights", HOLDERS_RIGHTS)

    def to_representation(self, account: ServiceAccount) -> dict[str, Any]:
        shown = super().to_representation(account)
        if self._rights.sees_mailing_address:
            return shown
        return shown | {"mailing_address": "", "phone": "", "email": "", "dead_addresses": []}

    @extend_schema_field(serializers.ListField(child=serializers.ChoiceField(CONTACT_FIELDS)))
    def get_can_change(self, account: ServiceAccount) -> list[str]:
        return changeable_by(self._rights)

    def get_is_address_hidden(self, account: ServiceAccount) -> bool:
        return not self._rights.sees_mailing_address

    def get_gets_paper_bills(self, account: ServiceAccount) -> bool:
        return not addresses.paperless_ids([account])

    @extend_schema_field(DeadAddressSerializer(many=True))
    def get_dead_addresses(self, account: ServiceAccount) -> Any:
        return DeadAddressSerializer(addresses.problems_of(account), many=True).data

    def get_text_terms(self, account: ServiceAccount) -> str:
        return texts.terms()


class ClaimedSerializer(AccountNumberSerializer):
    rights = RightsSerializer(help_text="A claim that is not confirmed has a wait.")


class Claims(View):
    serializer_class = ClaimedSerializer

    @extend_schema(summary="Link an account to this login", request=ClaimSerializer, responses={201: serializer_class})
    def post(self, request: Request) -> Response:
        claim = self.given(ClaimSerializer)
        address = client_address(request._request)
        account = claims.claim_account(self.user, claim["number"], claim["code"], address, timezone.now())
        return self.reply({"number": account.number, "rights": rights_of(self.user, account, self.today)}, 201)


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
        details = self.given(ProfileSerializer, partial=True)
        if not self.rights.sees_mailing_address:
            details = self._without_hidden_details(details)
        return self.reply(update_contact(self.account, self.user, **details))

    def _without_hidden_details(self, details: dict[str, Any]) -> dict[str, Any]:
        """An app may send back the blanks that it was given. A guess is refused whether or not it is right."""
        hidden = ("mailing_address", "phone")
        if any(details.get(name) for name in hidden):
            self.rights.require(Power.HOLD)
        return {name: value for name, value in details.items() if name not in hidden}


class TryAddressAgain(AccountView):
    serializer_class = ProfileSerializer

    @extend_schema(summary="Say that a dead address works now", request=ChannelSerializer)
    def post(self, request: Request, **path: Any) -> Response:
        addresses.try_again(self.account, self.given(ChannelSerializer)["channel"], self.user)
        return self.reply(self.account)
