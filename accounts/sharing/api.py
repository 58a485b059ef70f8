from typing import Any
from uuid import UUID

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Shape, View
from accounts.api.figures import Figures
from accounts.customers.api import AccountNumberSerializer
from accounts.customers.rights import Power
from accounts.sharing import inviting, revoking
from accounts.sharing.models import Share
from accounts.sharing.traces import TraceKind


class ShareTermsSerializer(Shape):
    access = serializers.ChoiceField(Share.Access.choices)
    sees_medical = serializers.BooleanField(default=False, help_text="Medical facts and files.")
    sees_mailing_address = serializers.BooleanField(default=False)


class ShareSerializer(ShareTermsSerializer):
    id = serializers.IntegerField(read_only=True)
    email = serializers.EmailField(max_length=254, help_text="Once they have accepted, the address that they have now.")
    is_accepted = serializers.SerializerMethodField()

    def get_is_accepted(self, share: Share) -> bool:
        return share.user_id is not None

    def to_representation(self, share: Share) -> dict[str, Any]:
        return super().to_representation(share) | {"email": share.present_email}


class TraceSerializer(Shape):
    kind = serializers.ChoiceField(TraceKind.choices)
    text = serializers.CharField()
    figures = Figures("text")


class ChangeMadeSerializer(Shape):
    made_at = serializers.DateTimeField()
    what = serializers.CharField()


class ShareDetailSerializer(ShareSerializer):
    set_up = serializers.SerializerMethodField(help_text="What revoking their access would undo.")
    changes = serializers.SerializerMethodField(help_text="Their latest changes. Any that is not in `set_up` stays.")

    @extend_schema_field(TraceSerializer(many=True))
    def get_set_up(self, share: Share) -> Any:
        return TraceSerializer(revoking.what_they_set_up(share), many=True).data

    @extend_schema_field(ChangeMadeSerializer(many=True))
    def get_changes(self, share: Share) -> Any:
        return ChangeMadeSerializer(revoking.what_they_changed(share), many=True).data


class Shares(AccountView):
    serializer_class = ShareSerializer

    @extend_schema(summary="Who else has this account", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        inviting.require_owner(self.account, self.user)
        return self.page_of(inviting.shares_of(self.account))

    @extend_schema(summary="Invite someone", responses={201: serializer_class})
    def post(self, request: Request, **path: Any) -> Response:
        return self.reply(
            inviting.invite(self.account, by=self.user, now=timezone.now(), **self.given(ShareSerializer)), 201
        )


class OneShare(AccountView):
    serializer_class = ShareDetailSerializer

    def _share(self, pk: int) -> Share:
        self.rights.require(Power.HOLD)
        return get_object_or_404(inviting.shares_of(self.account), pk=pk)

    @extend_schema(summary="One person's access, and what they have set up")
    def get(self, request: Request, id: int, **path: Any) -> Response:
        return self.reply(self._share(id))

    @extend_schema(summary="Change what someone may do and see", request=ShareTermsSerializer)
    def patch(self, request: Request, id: int, **path: Any) -> Response:
        share = self._share(id)
        return self.reply(
            inviting.change(share, self.user, self.today, **self.given(ShareTermsSerializer, partial=True))
        )

    @extend_schema(summary="Revoke access, and undo what they set up", responses={204: None})
    def delete(self, request: Request, id: int, **path: Any) -> Response:
        self.rights.require(Power.HOLD)
        revoking.revoke(get_object_or_404(self.account.shares, pk=id), self.user, self.today)
        return Response(status=204)


class OwnShare(AccountView):
    power = Power.PROTECT

    @extend_schema(summary="Give up this login's access to a shared account", responses={204: None})
    def delete(self, request: Request, **path: Any) -> Response:
        revoking.leave(self.account, self.user, self.today)
        return Response(status=204)


class InvitationSerializer(ShareTermsSerializer):
    name = serializers.CharField(source="account.customer.name")
    address = serializers.CharField(source="account.premises")


class Invitation(View):
    serializer_class = AccountNumberSerializer

    @extend_schema(summary="What an invitation is for", responses=InvitationSerializer)
    def get(self, request: Request, token: UUID) -> Response:
        return Response(InvitationSerializer(inviting.invitation_for(self.user, token, self.today)).data)

    @extend_schema(summary="Accept an invitation, by the token in its link", request=None)
    def post(self, request: Request, token: UUID) -> Response:
        return self.reply(inviting.accept(self.user, token, self.today))
