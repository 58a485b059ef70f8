from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Figure, FileView, Kwh, Money, Shape, View
from accounts.customers.api import RightsSerializer
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Role
from accounts.downloads import download
from accounts.remembering import only_reading
from billing.agreements.api import AgreementSerializer
from billing.bills.api import BillSummarySerializer, ExtraSerializer
from billing.cutoffs.api import AlertSerializer, OutlookSerializer
from billing.enrollment.api import EnrollmentSerializer
from billing.ledger.api import StatementSerializer
from billing.payments.api import PaymentSerializer
from billing.requests.api import RequestSummarySerializer
from billing.tariffs.api import BillingMonth
from billing.usage.api import BarSerializer
from pso_portal.home.overview import NextBill
from pso_portal.home.portfolio import as_csv, portfolio, role_in, with_statements
from pso_portal.home.screen import MOST_OPEN_REQUESTS, HomeScreen
from pso_portal.home.search import FEWEST_DIGITS, LONGEST_SEARCH, narrowed


class AccountSerializer(serializers.ModelSerializer[ServiceAccount]):
    name = serializers.CharField(source="customer.name")
    address = serializers.CharField(source="premises")
    role = serializers.SerializerMethodField(help_text="The caller's. The account's own route says what it allows.")
    balance = Money()
    amount_due = Money()
    past_due = Money()
    latest_billing_month = BillingMonth(allow_null=True)
    latest_rate_name = serializers.CharField(allow_null=True)
    latest_kwh = Kwh(source="latest_delivered_wh", allow_null=True)
    latest_total = Money(allow_null=True)

    class Meta:
        model = ServiceAccount
        fields = [
            *("number", "name", "address", "role", "balance", "amount_due", "past_due"),
            *("move_in_date", "move_out_date", "read_day"),
            *("latest_billing_month", "latest_rate_name", "latest_kwh", "latest_total"),
        ]

    @extend_schema_field(serializers.ChoiceField(Role.choices))
    def get_role(self, account: ServiceAccount) -> Role | None:
        view = self.context["view"]
        return role_in(account, view.user, view.today)


class ProjectionSerializer(Shape):
    first_day = serializers.DateField(source="period.start")
    last_day = serializers.DateField(source="period.last_day")
    days = serializers.IntegerField(source="period.days")
    days_read = serializers.IntegerField()
    used_kwh = Kwh(source="used_wh")
    cost_so_far = Money()
    projected_kwh = Kwh(source="projected_wh")
    projected_total = Money()
    low_total = Money()
    high_total = Money()
    kwh_to_next_block = Kwh(source="next_block.left_wh", allow_null=True)
    block_price = Figure(source="next_block.price_now", allow_null=True, help_text="Per kWh, before riders and tax.")
    next_block_price = Figure(source="next_block.price_then", allow_null=True)


class CheaperRateSerializer(Shape):
    code = serializers.CharField(source="option.rate_code.code")
    name = serializers.CharField(source="option.rate_code.name")
    saving = Money(help_text="Over the last twelve periods, at today's prices.")


class NextBillSerializer(Shape):
    amount = Money(help_text="The projected charges with what a plan, an agreement or a deposit adds or takes off.")
    extras = serializers.SerializerMethodField(help_text="Each of those additions and deductions.")

    @extend_schema_field(ExtraSerializer(many=True))
    def get_extras(self, next_bill: NextBill) -> list[dict[str, str]]:
        return [{"description": what, "amount": f"{amount:.2f}"} for what, amount in next_bill.extras]


class PowerPayCardSerializer(Shape):
    balance = Money(help_text="What the customer has left. It is negative once that has run out.")
    days_left = serializers.IntegerField(source="days", allow_null=True, help_text="Null until days have been charged.")
    daily_cost = Money(source="cost")
    prepaid_debt = Money(source="arrears", help_text="Earlier debt, which part of each top-up repays.")
    debt_percent = serializers.IntegerField(source="arrears_percent", help_text="The share of a top-up that repays it.")
    suggested_top_up = Money(source="top_up")


class UtilitySerializer(Shape):
    name = serializers.CharField()
    phone = serializers.CharField()
    outage_phone = serializers.CharField()
    email = serializers.CharField()
    address = serializers.CharField()


class OverviewSerializer(Shape):
    number = serializers.CharField(source="account.number")
    name = serializers.CharField(source="account.customer.name")
    address = serializers.CharField(source="account.premises")
    rights = RightsSerializer(help_text="What the caller may see and do.")
    balance = Money(source="standing.balance")
    past_due = Money(source="standing.past_due")
    due_date = serializers.DateField(source="standing.due_date", allow_null=True)
    statement = StatementSerializer()
    on_its_way = Money(help_text="All that has been paid and is not yet on the ledger, even beyond what is owed.")
    payments_on_their_way = PaymentSerializer(many=True)
    powerpay = PowerPayCardSerializer(
        source="card.context", allow_null=True, help_text="On PowerPay, show this in place of the amount due."
    )
    next_bill = NextBillSerializer(allow_null=True)
    rate_code = serializers.CharField(source="choices.current_code", allow_null=True)
    rate_name = serializers.CharField(source="choices.rate_code.name", allow_null=True)
    pending_rate_change = EnrollmentSerializer(source="choices.pending", allow_null=True)
    latest_bill = serializers.IntegerField(source="latest_bill.pk", allow_null=True)
    draft_date = serializers.DateField(allow_null=True, help_text="When autopay next draws.")
    draft_limit = Money(
        allow_null=True,
        help_text="The most that autopay will take, if it is on someone else's card or bank account.",
    )
    cut_off = OutlookSerializer(allow_null=True)
    alerts = AlertSerializer(many=True)
    projection = ProjectionSerializer(allow_null=True)
    cheaper_rate = CheaperRateSerializer(allow_null=True)


class HomeSerializer(OverviewSerializer):
    today = serializers.DateField(help_text="The utility's own date, by which all of this is judged.")
    utility = UtilitySerializer(help_text="How to reach us.")
    street = serializers.CharField(source="account.premises.street")
    move_in_date = serializers.DateField(source="account.move_in_date")
    move_out_date = serializers.DateField(
        source="account.move_out_date", allow_null=True, help_text="If it is `move_in_date`, the start was called off."
    )
    is_unmetered = serializers.BooleanField(source="choices.rate_code.unmetered", allow_null=True)
    last_payment = PaymentSerializer(allow_null=True, help_text="The latest that has been posted.")
    latest_bill_summary = BillSummarySerializer(allow_null=True)
    agreement = AgreementSerializer(allow_null=True, help_text="The payment agreement in force.")
    may_agree = serializers.BooleanField(help_text="Whether to offer the caller a payment agreement.")
    may_extend = serializers.BooleanField(help_text="Whether to offer the caller more time to pay.")
    open_requests = RequestSummarySerializer(many=True, help_text=f"The newest {MOST_OPEN_REQUESTS}.")
    yesterday = BarSerializer(allow_null=True, help_text="Null until its readings have come.")
    year = BarSerializer(many=True, help_text="Up to 13 billing periods, oldest first.")


class AccountSearchSerializer(Shape):
    search = serializers.CharField(
        max_length=LONGEST_SEARCH,
        default="",
        allow_blank=True,
        help_text=f"Words of the address or name, even unfinished, or at least {FEWEST_DIGITS} digits of the number.",
    )


class _PortfolioView(View):
    def accounts(self) -> QuerySet[ServiceAccount]:
        typed = self.given(AccountSearchSerializer, self.request.query_params)["search"]
        return narrowed(portfolio(self.user, self.today), self.user, typed)


class Accounts(_PortfolioView):
    serializer_class = AccountSerializer

    @extend_schema(
        summary="The accounts that this login can see",
        parameters=[AccountSearchSerializer],
        responses=serializer_class(many=True),
    )
    def get(self, request: Request) -> Response:
        page = with_statements(self.paginate_queryset(self.accounts()) or [], self.today)
        return self.get_paginated_response(self.get_serializer(page, many=True).data)


class AccountsDownload(FileView, _PortfolioView):
    @extend_schema(
        summary="The same accounts as CSV", parameters=[AccountSearchSerializer], responses={(200, "text/csv"): bytes}
    )
    def get(self, request: Request) -> HttpResponse:
        return download(as_csv(with_statements(self.accounts(), self.today)), "accounts.csv", "text/csv")


class AccountOverview(AccountView):
    serializer_class = OverviewSerializer

    @extend_schema(summary="Where the account stands")
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        return self.reply(HomeScreen(self.account, self.today, self.rights))


class Home(AccountOverview):
    serializer_class = HomeSerializer

    @extend_schema(summary="Everything that the home screen shows")
    def get(self, request: Request, **path: Any) -> Response:
        return super().get(request, **path)
