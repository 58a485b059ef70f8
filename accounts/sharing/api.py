from typing import Any
from uuid import UUID

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Shape, View
from accounts.customers.api import AccountNumberSerializer
from accounts.sharing import inviting
from accounts.sharing.models import Share


class ShareSerializer(Shape):
    id = serializers.IntegerField(read_only=True)
    email = serializers.EmailField(max_length=254)
    access = serializers.ChoiceField(Share.Access.choices)
    is_accepted = serializers.SerializerMethodField()

    def get_is_accepted(self, share: Share) -> bool:
        return share.user_id is not None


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
    @extend_schema(summary="Revoke access", responses={204: None})
    def delete(self, request: Request, id: int, **path: Any) -> Response:
        inviting.require_owner(self.account, self.user)
        inviting.revoke(get_object_or_404(self.account.shares, pk=id), self.user, self.today)
        return Response(status=204)


class Invitation(View):
    serializer_class = AccountNumberSerializer

    @extend_schema(summary="Accept an invitation, by the token in its link", request=None)
    def post(self, request: Request, token: UUID) -> Response:
        return self.reply(inviting.accept(self.user, token, self.today))
