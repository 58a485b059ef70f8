from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, FileView, Kwh, Money, Shape, View
from accounts.customers.models import ServiceAccount
from accounts.downloads import download
from accounts.remembering import only_reading
from billing.cutoffs.api import AlertSerializer, OutlookSerializer
from billing.ledger.api import StatementSerializer
from pso_portal.home.overview import Overview
from pso_portal.home.portfolio import as_csv, portfolio, with_statements


class AccountSerializer(serializers.ModelSerializer[ServiceAccount]):
    name = serializers.CharField(source="customer.name")
    address = serializers.CharField(source="premises")
    balance = Money()
    amount_due = Money()
    past_due = Money()
    latest_billing_month = serializers.CharField(allow_null=True)
    latest_rate_name = serializers.CharField(allow_null=True)
    latest_kwh = Kwh(source="latest_delivered_wh", allow_null=True)
    latest_total = Money(allow_null=True)

    class Meta:
        model = ServiceAccount
        fields = [
            *(
                "number",
                "name",
                "address",
                "balance",
                "amount_due",
                "past_due",
                "move_in_date",
                "move_out_date",
                "read_day",
            ),
            *("latest_billing_month", "latest_rate_name", "latest_kwh", "latest_total"),
        ]


class ProjectionSerializer(Shape):
    first_day = serializers.DateField(source="period.start")
    last_day = serializers.DateField(source="period.last_day")
    days_read = serializers.IntegerField()
    used_kwh = Kwh(source="used_wh")
    cost_so_far = Money()
    projected_kwh = Kwh(source="projected_wh")
    projected_total = Money()
    low_total = Money()
    high_total = Money()
    kwh_to_next_block = Kwh(source="next_block.left_wh", allow_null=True)


class CheaperRateSerializer(Shape):
    code = serializers.CharField(source="option.rate_code.code")
    name = serializers.CharField(source="option.rate_code.name")
    saving = Money(help_text="Over the last twelve periods, at today's prices.")


class NextBillSerializer(Shape):
    amount = Money(help_text="The projected charges with what a plan, an agreement or a deposit adds or takes off.")


class OverviewSerializer(Shape):
    number = serializers.CharField(source="account.number")
    address = serializers.CharField(source="account.premises")
    balance = Money(source="standing.balance")
    past_due = Money(source="standing.past_due")
    due_date = serializers.DateField(source="standing.due_date", allow_null=True)
    statement = StatementSerializer()
    next_bill = NextBillSerializer(allow_null=True)
    rate_code = serializers.CharField(source="choices.current_code", allow_null=True)
    latest_bill = serializers.IntegerField(source="latest_bill.pk", allow_null=True)
    draft_date = serializers.DateField(allow_null=True, help_text="When autopay next draws.")
    cut_off = OutlookSerializer(allow_null=True)
    alerts = AlertSerializer(many=True)
    projection = ProjectionSerializer(allow_null=True)
    cheaper_rate = CheaperRateSerializer(allow_null=True)


class Accounts(View):
    serializer_class = AccountSerializer

    @extend_schema(summary="The accounts that this login can see", responses=serializer_class(many=True))
    def get(self, request: Request) -> Response:
        page = with_statements(self.paginate_queryset(portfolio(self.user, self.today)) or [], self.today)
        return self.get_paginated_response(self.get_serializer(page, many=True).data)


class AccountsDownload(FileView):
    @extend_schema(summary="The same accounts as CSV", responses={(200, "text/csv"): bytes})
    def get(self, request: Request) -> HttpResponse:
        accounts = with_statements(portfolio(self.user, self.today), self.today)
        return download(as_csv(accounts), "accounts.csv", "text/csv")


class AccountOverview(AccountView):
    serializer_class = OverviewSerializer

    @extend_schema(summary="What the home page shows")
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        return self.reply(Overview(self.account, self.today, self.rights))
