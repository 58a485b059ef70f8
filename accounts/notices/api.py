from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView
from accounts.api.figures import NamedFigureSerializer
from accounts.customers.access import notices_for
from accounts.notices.kinds import KINDS
from accounts.notices.models import Notice, Outcome


class NoticeSerializer(serializers.ModelSerializer[Notice]):
    kind = serializers.ChoiceField(KINDS)
    figures = NamedFigureSerializer(many=True, help_text="Its amounts and dates. A notice from release 1 has none.")
    link = serializers.CharField(source="own_link", allow_blank=True)
    outcome = serializers.ChoiceField(
        Outcome.choices,
        allow_null=True,
        help_text="The provider's word on its present channel. Null until it has gone.",
    )

    class Meta:
        model = Notice
        fields = [
            *("id", "kind", "notice_date", "subject", "body", "link", "recipient"),
            *("channel", "status", "outcome", "sent_at", "figures"),
        ]


class Notices(AccountView):
    serializer_class = NoticeSerializer

    @extend_schema(summary="Everything we have sent, newest first", responses=NoticeSerializer(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(notices_for(self.user, self.account))
