from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import FileView, Money, Shape, StaffView
from accounts.refusals import Refusal
from billing.repricing import operations, reports
from billing.repricing.models import LONGEST_REASON, RepricedCharge, Repricing
from billing.tariffs.models import TariffVersion
from billing.tariffs.price_list import Path, edited, listed_prices, name_of
from billing.tariffs.staff_api import GivenMonth
from billing.tariffs.superseding import keeping_assumption


class RepricedChargeSerializer(serializers.ModelSerializer[RepricedCharge]):
    account = serializers.CharField(source="account.number")

    class Meta:
        model = RepricedCharge
        fields = ["account", "bill", "description", "charged", "difference", "forgiven"]


class RepricingSummarySerializer(Shape):
    accounts = serializers.IntegerField()
    bills = serializers.IntegerField()
    fees = serializers.IntegerField()
    total_up = Money()
    total_down = Money(help_text="Zero or below.")
    forgiven = Money(help_text="Too old to bill, and not in `total_up`.")
    largest = RepricedChargeSerializer(many=True)
    accounts_failed = serializers.IntegerField()
    first_failures = RepricedChargeSerializer(many=True)


class RepricingProgressSerializer(Shape):
    accounts = serializers.IntegerField()
    accounts_done = serializers.IntegerField()


class RepricingSerializer(Shape):
    id = serializers.IntegerField()
    stage = serializers.ChoiceField(Repricing.Stage.choices)
    edition = serializers.IntegerField(help_text="It is for the tariff versions from `first_edition` to this.")
    first_edition = serializers.IntegerField()
    reason = serializers.CharField()
    remedy = serializers.SerializerMethodField(help_text="Null until it is decided.")
    started_at = serializers.DateTimeField()

    @extend_schema_field(serializers.ChoiceField(Repricing.Remedy.choices, allow_null=True))
    def get_remedy(self, repricing: Repricing) -> str | None:
        return repricing.remedy or None


class RepricingDetailSerializer(RepricingSerializer):
    not_repriced = serializers.ListField(child=serializers.CharField(), help_text="What staff must see to by hand.")
    progress = serializers.SerializerMethodField()
    summary = serializers.SerializerMethodField(help_text="What it would do or, once done, did. Null at other stages.")

    @extend_schema_field(RepricingProgressSerializer)
    def get_progress(self, repricing: Repricing) -> Any:
        return RepricingProgressSerializer(reports.progress_of(repricing)).data

    @extend_schema_field(RepricingSummarySerializer(allow_null=True))
    def get_summary(self, repricing: Repricing) -> Any:
        return RepricingSummarySerializer(reports.summary_of(repricing)).data if repricing.has_report else None


class SupersedingSerializer(Shape):
    first_month = GivenMonth(required=False, help_text="The first month that was wrong. By default, its own first.")
    prices = serializers.DictField(
        child=serializers.DecimalField(max_digits=14, decimal_places=8),
        default=dict,
        help_text="The figures that change, by the `key` that the version's prices give.",
    )
    is_interim = serializers.BooleanField(default=False, help_text="Whether the new version is subject to refund.")
    reason = serializers.CharField(max_length=LONGEST_REASON, help_text="Customers read this.")


class Supersede(StaffView):
    permission = "billing.add_tariffversion"
    serializer_class = RepricingSerializer

    @extend_schema(
        summary="Supersede a tariff version, and start finding whom it touches",
        request=SupersedingSerializer,
        responses={201: serializer_class},
    )
    def post(self, request: Request, id: int) -> Response:
        old = get_object_or_404(TariffVersion, pk=id)
        given = self.given(SupersedingSerializer)
        paths = {name_of(price.path): price.path for price in listed_prices(old.version)}
        unknown = given["prices"].keys() - paths.keys()
        if unknown:
            raise Refusal("unknown_price", f"{old} has no price '{min(unknown)}'. It has: {', '.join(paths)}.")
        # The field pads each figure with zeros, which a bill would print.
        changes: dict[Path, object] = {paths[key]: f"{price.normalize():f}" for key, price in given["prices"].items()}
        changes[("first_month",)] = given.get("first_month", old.first_month)
        changes[("interim",)] = given["is_interim"]
        version = keeping_assumption(old.version, edited(old.version, changes))
        repricing = operations.supersede(old, version, self.user, given["reason"], self.today)
        repricing.refresh_from_db()
        return self.reply(repricing, 201)


class Repricings(StaffView):
    permission = "billing.view_repricing"
    serializer_class = RepricingSerializer

    @extend_schema(summary="Repricings, newest first", responses=serializer_class(many=True))
    def get(self, request: Request) -> Response:
        return self.page_of(Repricing.objects.order_by("-pk"))


class RepricingView(StaffView):
    permission = "billing.view_repricing"
    serializer_class = RepricingDetailSerializer

    @property
    def repricing(self) -> Repricing:
        """As it is now, each time."""
        return get_object_or_404(Repricing, pk=self.kwargs["id"])


class OneRepricing(RepricingView):
    @extend_schema(summary="How far a repricing has got, whom it touches and by how much")
    def get(self, request: Request, id: int) -> Response:
        return self.reply(self.repricing)


class RepricingCsv(FileView, RepricingView):
    has_etag = False

    @extend_schema(summary="Every bill and fee that it touches, as CSV", responses={(200, "text/csv"): bytes})
    def get(self, request: Request, id: int) -> HttpResponseBase:
        return reports.csv_response(self.repricing)


class RepricingDecisionSerializer(Shape):
    remedy = serializers.ChoiceField(Repricing.Remedy.choices)
    reason = serializers.CharField(
        max_length=LONGEST_REASON, default="", allow_blank=True, help_text="To reword what customers read."
    )


class DecideRepricing(RepricingView):
    permission = "billing.change_repricing"

    @extend_schema(summary="Rebill, or put the difference on the next bill", request=RepricingDecisionSerializer)
    def post(self, request: Request, id: int) -> Response:
        operations.decide(self.repricing, by=self.user, today=self.today, **self.given(RepricingDecisionSerializer))
        return self.reply(self.repricing)


class RetryRepricing(RepricingView):
    permission = "billing.change_repricing"

    @extend_schema(summary="Try again the accounts that could not be priced", request=None)
    def post(self, request: Request, id: int) -> Response:
        operations.try_again(self.repricing, self.user)
        return self.reply(self.repricing)
