"""All of a customer's accounts in one table."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from accounts import files
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Role, rights_of
from accounts.logins.models import User
from accounts.sharing.models import Share
from accounts.usage.readings import kwh
from billing.bills.models import Bill
from billing.ledger.balances import with_balances
from billing.ledger.models import Remainder
from billing.ledger.statement import statements_of
from billing.rating.lines import ZERO, cents

OF_THE_LATEST_BILL = ("billing_month", "rate_name", "delivered_wh", "total", "due_date")
HEADINGS = ["Account", "Address", "Billing month", "Rate", "kWh", "Charges", "Due", "Balance", "Past due"]


def portfolio(user: User, today: date) -> QuerySet[ServiceAccount]:
    latest = Bill.objects.standing().filter(account=OuterRef("pk"))
    late = Remainder.objects.filter(account=OuterRef("pk"), amount__gt=0, due_date__lt=today).values("account")
    shares = Share.objects.filter(account=OuterRef("pk"), user=user, revoked_date=None).order_by("-pk")
    return with_balances(ServiceAccount.objects.visible_to(user).whole().open_first()).annotate(
        shared_access=Subquery(shares.values("access")[:1]),
        past_due=Coalesce(Subquery(late.annotate(sum=Sum("amount")).values("sum")), ZERO),
        **{f"latest_{name}": Subquery(latest.values(name)[:1]) for name in OF_THE_LATEST_BILL},
    )


def with_statements(accounts: Iterable[Any], today: date) -> list[Any]:
    """Give each of a portfolio's accounts its statement's figures, which allow for disputes and money on its way."""
    listed = list(accounts)
    statements = statements_of(listed, today)
    for account in listed:
        account.amount_due = statements[account.pk].amount_due
        account.past_due = statements[account.pk].past_due
    return listed


def role_in(account: Any, user: User, today: date) -> Role | None:
    """Give the role that `rights_of` would for one of a portfolio's accounts, with no query."""
    if account.owner_id == user.pk:
        return rights_of(user, account, today).role
    return Role.MANAGER if account.shared_access == Share.Access.MANAGE else Role.VIEWER


def totals(accounts: Iterable[Any]) -> dict[str, Decimal]:
    listed = list(accounts)
    names = ("latest_total", "balance", "past_due")
    return {name: cents(sum((getattr(account, name) or ZERO for account in listed), ZERO)) for name in names}


def as_csv(accounts: Iterable[Any]) -> bytes:
    return files.as_csv([HEADINGS, *map(_row, accounts)]).encode("utf-8-sig")


def _row(account: Any) -> list[files.Cell]:
    bill: list[files.Cell] = [None] * 5
    if account.latest_billing_month:
        used, charges = kwh(account.latest_delivered_wh), cents(account.latest_total)
        bill = [account.latest_billing_month, account.latest_rate_name, used, charges, account.latest_due_date]
    return [account.number, str(account.premises), *bill, cents(account.balance), cents(account.past_due)]
