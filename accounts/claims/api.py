from uuid import UUID

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Shape, View
from accounts.claims import answering
from accounts.claims.models import Claim


class ClaimQuestionSerializer(Shape):
    status = serializers.ChoiceField(Claim.Status.choices, source="claim.status")
    claim_date = serializers.DateField(source="claim.claim_date")
    login = serializers.CharField(source="claim.masked_login", help_text="Its email address, mostly hidden.")
    may_confirm = serializers.BooleanField()
    may_disown = serializers.BooleanField()


class OneClaim(View):
    permission_classes = [AllowAny]
    serializer_class = ClaimQuestionSerializer

    @extend_schema(summary="A claim, by the token in the link that announced it")
    def get(self, request: Request, token: UUID) -> Response:
        return self.reply(answering.question_for(token, self.today))


class Disown(View):
    permission_classes = [AllowAny]
    serializer_class = ClaimQuestionSerializer

    @extend_schema(summary="Say that a claim was not mine", request=None)
    def post(self, request: Request, token: UUID) -> Response:
        answering.disown(answering.question_for(token, self.today), self.today)
        return self.reply(answering.question_for(token, self.today))


class Confirm(View):
    serializer_class = ClaimQuestionSerializer

    @extend_schema(summary="Confirm this login's claim, which ends its wait", request=None)
    def post(self, request: Request, token: UUID) -> Response:
        answering.confirm_by_link(answering.question_for(token, self.today), self.user, self.today)
        return self.reply(answering.question_for(token, self.today))
